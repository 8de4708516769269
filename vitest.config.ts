import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

/** These wait for each step, and judge no freeze, rate or lateness. So they may run on whatever CPU time is left. */
const UNTIMED_GUESTS =
  'test/guest/{acting,calibrate,daemons,experiment,faults,hosts,inspect,install-undo,large-block,limits,scenarios,settings,systemd,zram,zswap-watch}.test.ts';

/** These sweep many generated cases, start a command for each, or wait for real seconds. */
const SLOW_TESTS = [
  ...['analysis/properties', 'fuzz', 'recording/read/bad-files', 'recording/write/record'],
  ...['cli/commands/watch', 'cli/commands/tune-tools', 'allocator/loads', 'kernel/proc/command-lines'],
  ...['analysis/dataset/misleading-inputs', 'watch/archive', 'tracker/rules', 'transcripts'],
  ...['observers/framework/plugins', 'tracker/fuse', 'analysis/tuning/rule-tuner', 'cli/commands/experiment'],
].map((name) => `test/${name}.test.ts`);

/** Longer than a guest's own limit, so that it is the guest that ends. */
const GUEST_TIMEOUT_MS = 1_300_000;

const ON_THIS_MACHINE = {
  // No test replaces a module, and loading ours anew for each file would take a third of the time.
  isolate: false,
  // Many tests wait for a child process.
  maxWorkers: availableParallelism() + 1,
  testTimeout: 60_000,
  env: {
    PATH: `${fileURLToPath(new URL('test/support/bin', import.meta.url))}:${process.env.PATH}`,
    // Where it is set, every Node parses those certificates as it starts, which doubles that time.
    NODE_EXTRA_CA_CERTS: '',
  },
};

export default defineConfig({
  test: {
    maxWorkers: Math.max(2, availableParallelism() - 1),
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{guest,browser,install,promtool,samples}/**', ...SLOW_TESTS],
          ...ON_THIS_MACHINE,
        },
      },
      { test: { name: 'slow', include: SLOW_TESTS, ...ON_THIS_MACHINE } },
      {
        test: {
          name: 'guest-untimed',
          include: [UNTIMED_GUESTS],
          maxWorkers: 2,
          hookTimeout: GUEST_TIMEOUT_MS,
          testTimeout: 60_000,
        },
      },
      // One at a time: each emulates two CPUs, and another guest of the same priority could freeze it.
      {
        test: {
          name: 'guest-timed',
          include: ['test/guest/*.test.ts'],
          exclude: [UNTIMED_GUESTS],
          fileParallelism: false,
          hookTimeout: GUEST_TIMEOUT_MS,
          testTimeout: 60_000,
        },
      },
      { test: { name: 'browser', include: ['test/browser/*.test.ts'], testTimeout: 180_000, hookTimeout: 180_000 } },
      { test: { name: 'promtool', include: ['test/promtool/*.test.ts'], testTimeout: 180_000 } },
      { test: { name: 'samples', include: ['test/samples/*.test.ts'], testTimeout: 60_000 } },
      { test: { name: 'install', include: ['test/install/*.test.ts'], testTimeout: 300_000, hookTimeout: 300_000 } },
    ],
  },
});
