import { type Daemon, IN_OWN_CGROUP, triggerLevels } from './daemon.js';

export const systemdService: Daemon = {
  name: 'systemd-service',
  presets: triggerLevels(
    'sd-event',
    { pressure: 'some 200000 2000000' },
    IN_OWN_CGROUP,
    "the run's pressure stands for the service's",
  ),
};
