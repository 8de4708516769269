import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { examplePaths } from '../../../scripts/long-recording.js';
import { COMMANDS } from '../../../src/cli/all-commands.js';
import { command as runCommand } from '../../../src/cli/commands/run.js';
import { Settings } from '../../../src/core/options.js';
import { cli, expectRefusal } from '../../support/cli.js';
import { scratch, withoutFfi } from '../../support/trees.js';

const commands = [
  runCommand,
  ...(await Promise.all(Object.values(COMMANDS).map(async ({ load }) => (await load()).command))),
];
const OPTIONS = [...new Set(commands.flatMap(({ options }) => options))];
const VALUES = {
  negative: '-5',
  zero: '0',
  empty: '',
  blank: ' ',
  'not a number': 'NaN',
  huge: '9'.repeat(30),
  exponent: '1e999',
};

/** Any word may name a file, a command or a detector. Those are checked when they are looked for. */
const TAKES_ANY_WORD = ['FILE', 'DIR', 'PATH', 'NAME', 'A,B', 'COMMAND', 'REGEX'];
const TAKES_ZERO = [
  'swapTotal',
  'blockSize',
  'allocInterval',
  'initialSize',
  'limit',
  'hold',
  'swapMax',
  'loadSwapMax',
  'headroom',
  'quickFill',
  'beyond',
  'slowdown',
  'psiTrigTimeout',
  'cgroupsTimeout',
  'lowmemDecay',
  'incidentAt',
  'stall',
];

test.each(OPTIONS.map((option) => [option.flag, option]))(
  '-%s takes a bad value rightly, or refuses it in one line',
  (flag, option) => {
    for (const [kind, text] of Object.entries(VALUES)) {
      const parse = () => new Settings({ [flag]: [text] }, () => 2 ** 30).validate([option]);
      const isWord = TAKES_ANY_WORD.includes(option.placeholder) && flag !== 'scenario' && text.trim() !== '';
      const isGoodZero = kind === 'zero' && (TAKES_ZERO.includes(flag) || !option.placeholder);
      if (isWord || isGoodZero) expect(parse, kind).not.toThrow();
      else
        expect(parse, kind).toThrow(
          expect.objectContaining({
            exitStatus: 2,
            message: expect.stringMatching(`^-${flag} "[^\\n]*": [^\\n]{10,}$`),
          }),
        );
    }
  },
);

test('a negative value reaches its option, and is not taken for another', async () => {
  expectRefusal(await cli('-duration -5'), /-duration "-5": it is negative/);
});

describe('on another operating system', () => {
  const elsewhere = () => {
    const preload = `Object.defineProperty(process, 'platform', { value: 'darwin' });
      const fs = require('node:fs');
      for (const name of ['readFileSync', 'openSync']) {
        const real = fs[name];
        fs[name] = (path, ...rest) => /^.(proc|sys)\\b/.test(path) ? process.abort() : real(path, ...rest);
      }
      require('node:module').syncBuiltinESMExports();`;
    const directory = scratch({ 'darwin.cjs': preload });
    return { ...withoutFfi(), nodeArgs: ['--require', join(directory, 'darwin.cjs')], cwd: directory };
  };

  test.each(['replay', 'compare', 'tune', 'report'])('%s works', async (name) => {
    const { status, stdout, stderr } = await cli(
      [name, examplePaths().find((path) => path.includes('runaway'))],
      elsewhere(),
    );
    expect(stdout + stderr).toMatch(/psi_trig|psiMediumTrigger|wrote the report/);
    expect(status).toBe(0);
  });

  test.each(['', 'free', 'inspect 1', 'doctor'])('"%s" says that it needs Linux', async (words) => {
    expectRefusal(await cli(words, elsewhere()), /needs Linux/, 1);
  });
});
