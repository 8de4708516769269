// The last step of the build: bundles the report's page, and the command.
import { readFile } from 'node:fs/promises';
import { relative, resolve } from 'node:path';
import { build, type Plugin } from 'esbuild';

/** A user's plugin throws the library's errors, so the command must have the very same classes. */
const ERRORS = resolve('dist/core/errors.js');
const COMMAND_LIST = resolve('dist/cli/all-commands.js');

/** Node takes longer to load a small module than to run it. What is imported lazily still gets chunks of its own. */
function bundleProgram(folder: string, isLeftOut: (path: string, importer: string) => boolean): Promise<unknown> {
  const keepsPlaces: Plugin = {
    name: 'keeps-places',
    setup({ onLoad, onResolve }) {
      onResolve({ filter: /^\./ }, ({ path, resolveDir, importer }) => {
        const target = resolve(resolveDir, path);
        return isLeftOut(target, importer) ? { path: relative(folder, target), external: true } : undefined;
      });
      // Modules find workers, child programs and the page beside themselves.
      onLoad({ filter: /\.js$/ }, async ({ path }) => ({
        contents: (await readFile(path, 'utf8')).replaceAll(
          'import.meta.url',
          `new URL(${JSON.stringify(relative(folder, path))}, import.meta.url).href`,
        ),
      }));
    },
  };
  return build({
    entryPoints: ['dist/cli/program.js'],
    outdir: folder,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    packages: 'external',
    plugins: [keepsPlaces],
  });
}

await Promise.all([
  build({
    entryPoints: ['page.ts', 'page.css', 'experiment.css'].map((name) => `src/report/page/${name}`),
    outdir: 'dist/report',
    bundle: true,
    minify: true,
    target: 'es2022',
    legalComments: 'inline',
  }),
  bundleProgram('dist/bundles/commands', (path) => path === ERRORS),
  // Shared with the other commands, a run's code would be cut into twenty chunks.
  bundleProgram('dist/bundles/run', (path, importer) => path === ERRORS || importer === COMMAND_LIST),
]);
