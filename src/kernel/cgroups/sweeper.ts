// What a run's keeper becomes when the monitor has died.
import { killProcessesOfRun } from '../proc/run-processes.js';
import { clearAbandonedCgroups } from './run-cgroups.js';

const [runId = '', leaderPid] = process.argv.slice(2);
if (leaderPid !== undefined) await killProcessesOfRun(runId, Number(leaderPid));
await clearAbandonedCgroups();
