import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    // Most tests wait for a child process, so even two cores take two at a time.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{guest,browser,install,promtool}/**'],
          testTimeout: 60_000,
          env: {
            PATH: `${fileURLToPath(new URL('test/support/bin', import.meta.url))}:${process.env.PATH}`,
            // Where it is set, every Node parses those certificates as it starts, which doubles that time.
            NODE_EXTRA_CA_CERTS: '',
          },
        },
      },
      // One guest at a time: each emulates two CPUs.
      { test: { name: 'guest', include: ['test/guest/*.test.ts'], fileParallelism: false, hookTimeout: 900_000 } },
      { test: { name: 'browser', include: ['test/browser/*.test.ts'], testTimeout: 180_000, hookTimeout: 180_000 } },
      { test: { name: 'promtool', include: ['test/promtool/*.test.ts'], testTimeout: 180_000 } },
      { test: { name: 'install', include: ['test/install/*.test.ts'], testTimeout: 300_000, hookTimeout: 300_000 } },
    ],
  },
});
