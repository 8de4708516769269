// Reading the daemons' settings from a machine, and writing them back.
import { describe, expect, test } from 'vitest';
import { toolNamed } from '../../../src/analysis/daemons/installed.js';
import { DEFAULT_TOOL_OPTIONS } from '../../../src/analysis/daemons/tool.js';
import { hostWith, NOHANG_CONF } from '../../support/daemon-runs.js';

function installation(name, spec, options = DEFAULT_TOOL_OPTIONS) {
  const host = hostWith(spec);
  const { tool } = toolNamed(name, host);
  const installed = tool.find(host, options);
  const written = (values) =>
    Object.fromEntries(
      tool
        .write({ ...tool.defaults, ...values }, installed, options, [])
        .files.map(({ path, content }) => [path, content]),
    );
  return { ...installed, written, troubles: installed?.problems.map(({ detail }) => detail).join('\n') };
}

describe('earlyoom', () => {
  const PATH = '/etc/default/earlyoom';
  const having = (text, spec = {}) => installation('earlyoom', { files: { [PATH]: text }, ...spec });
  const limitsOf = ({ values: v }) => v && [v.memoryPercent, v.killMemoryPercent, v.swapPercent, v.killSwapPercent];

  test.each([
    ['-r 3600', [10, 5, 10, 5]],
    ['-m 4 -s 100', [4, 2, 100, 50]],
    ['-m4.5,3 -ps100,100', [4.5, 3, 100, 100]],
    ['-m 2,6', [6, 6, 10, 5]],
    ['-m 20 -M 102400 -S 256000', [10, 5, 50, 25]],
    ["--avoid '(^|/)(a -m 50)$' --prefer -m7 -N /bin/-s9 -m 3", [3, 1.5, 10, 5]],
    ['-m 0', undefined],
    ['-m 100', undefined],
    ['-M 1G', undefined],
  ])('%s', (words, limits) =>
    expect(limitsOf(having(`# EARLYOOM_ARGS="-m 50"\nEARLYOOM_ARGS="${words}"\n`))).toEqual(limits),
  );

  test('the running daemon wins over its file, and the difference is told', () => {
    const found = having('EARLYOOM_ARGS="-m 4"', { commands: { earlyoom: ['earlyoom', '-m', '8', '--dryrun'] } });
    expect([limitsOf(found), found.source]).toEqual([[8, 4, 10, 5], 'the running daemon']);
    expect([found.troubles, found.caveats[0]]).toEqual([
      expect.stringContaining('never kills'),
      expect.stringContaining('restart'),
    ]);
  });

  test.each([
    [{ swapKb: 8_192_000, swapKinds: ['zram'] }, /memory will run out before/],
    [{ swapKb: 2_048_000 }, /waits until 1800 MiB of swap is full/],
    [{ swapKb: 1_024_000, swapKinds: ['zram'] }, /^$/],
  ])('with swap of %j', (machine, trouble) => expect(having('', { machine }).troubles).toMatch(trouble));

  test.each([
    [
      `A=1\nEARLYOOM_ARGS="-r 60 -M 9000 -pm 3 --avoid '^(a b)$&'"\n# end\n`,
      `A=1\nEARLYOOM_ARGS="-r 60 -p --avoid '^(a b)$&' -m 7,5 -s 10,5"\n# end\n`,
    ],
    [`EARLYOOM_ARGS='-s 3 --prefer "x"'`, `EARLYOOM_ARGS='--prefer "x" -m 7,5 -s 10,5'`],
    ['EARLYOOM_ARGS=-n\n', 'EARLYOOM_ARGS="-n -m 7,5 -s 10,5"\n'],
    ['# nothing', '# nothing\nEARLYOOM_ARGS="-r 3600 -m 7,5 -s 10,5"\n'],
  ])('writing keeps all else of %j', (text, expected) =>
    expect(having(text).written({ memoryPercent: 7 })).toEqual({ [PATH]: expected }),
  );
});

describe('nohang', () => {
  const PATH = '/etc/nohang/nohang-desktop.conf';
  const having = (text, spec = {}) => installation('nohang', { files: { [PATH]: text }, ...spec });

  test('the desktop file gives the defaults, and sizes become shares', () => {
    expect(having(NOHANG_CONF).values).toEqual(toolNamed('nohang', hostWith()).tool.defaults);
    expect(having(NOHANG_CONF.replace('= 5 %', '= 100 M').replace('= True', '= False')).values).toMatchObject({
      memoryPercent: 10,
      pressurePercent: 100,
    });
  });

  test('the file of the running daemon is the one, and else that of the enabled unit', () => {
    const files = {
      [PATH]: '',
      '/etc/nohang/nohang.conf': '',
      '/x.conf': '',
      '/etc/systemd/system/multi-user.target.wants/nohang.service': '',
    };
    expect(installation('nohang', { files }).source).toBe('/etc/nohang/nohang.conf');
    expect(installation('nohang', { files, commands: { nohang: ['python3', 'nohang', '-c', '/x.conf'] } }).source).toBe(
      '/x.conf',
    );
  });

  test.each([
    [`${NOHANG_CONF}min_sleep = 1\n`, {}, /one valid value for min_sleep/],
    [NOHANG_CONF.replace('min_badness = 1', 'min_badness = 9999'), {}, /never kills/],
    [NOHANG_CONF, { machine: { swapKb: 0 } }, /never looks at pressure/],
    [NOHANG_CONF, { commands: { nohang: ['nohang'] } }, /psi_path .* cannot be read/],
  ])('a trouble is told: %#', (text, spec, trouble) => expect(having(text, spec).troubles).toMatch(trouble));

  test('writing changes the tuned lines and no other, and reads back', () => {
    const values = { memoryPercent: 12, pressurePercent: 15, holdSeconds: 2 };
    const text = having(NOHANG_CONF.replace('= True', '= False')).written(values)[PATH];
    expect(having(text).values).toMatchObject(values);
    const others = (file) => file.split('\n').filter((line) => !/^(soft|hard|psi_ex)/.test(line));
    expect(others(text)).toEqual(others(NOHANG_CONF));
  });

  test('no file is made up where none is installed', () =>
    expect(() => installation('nohang', {}).written({})).toThrow(/Install nohang/));
});

describe('systemd-oomd', () => {
  const DEBIAN = {
    '/etc/systemd/oomd.conf': '[OOM]\n#SwapUsedLimit=1%\nDefaultMemoryPressureDurationSec=5s\n',
    '/usr/lib/systemd/oomd.conf.d/10-a.conf': '[OOM]\nDefaultMemoryPressureDurationSec=20s\n',
    '/usr/lib/systemd/system/-.slice.d/10-b.conf': '[Slice]\nManagedOOMSwap=kill\n',
    '/usr/lib/systemd/system/user@.service.d/10-c.conf':
      '[Service]\nManagedOOMMemoryPressure=kill\nManagedOOMMemoryPressureLimit=50%\n',
  };
  const having = (files, spec = {}) => installation('systemd-oomd', { files: { ...DEBIAN, ...files }, ...spec });
  const limitsOf = ({ values }) => [values.pressurePercent, values.holdSeconds, values.swapUsedPercent];
  const SESSION = '/user.slice/user-1000.slice/user@1000.service';
  const running = (onSwap, onPressure, ownCgroup = `${SESSION}/app.slice`) => ({
    commands: { 'systemd-oomd': ['systemd-oomd'] },
    ownCgroup,
    answers: {
      oomctl: `Dry Run: no\nSwap Used Limit: 80.00%\nDefault Memory Pressure Limit: 60.00%\nDefault Memory Pressure Duration: 1min 5s\nSwap Monitored CGroups:\n${onSwap.map((path) => `\tPath: ${path}\n`).join('')}Memory Pressure Monitored CGroups:\n${onPressure.map((path) => `\tPath: ${path}\n\t\tMemory Pressure Limit: 33.50%\n`).join('')}`,
    },
  });

  test.each([
    [{}, [50, 20, 90]],
    [
      { '/etc/systemd/oomd.conf.d/05-early.conf': '[OOM]\nDefaultMemoryPressureDurationSec=3s\nSwapUsedLimit = 755‰' },
      [50, 20, 75.5],
    ],
    [{ '/etc/systemd/oomd.conf.d/10-a.conf': '' }, [50, 5, 90]],
    [
      {
        '/run/systemd/system/user@.service.d/z.conf':
          '[Service]\nManagedOOMMemoryPressureLimit=0%\nManagedOOMMemoryPressureLimit=7',
      },
      [60, 20, 90],
    ],
    [{ '/etc/systemd/system/-.slice.d/z.conf': '[Slice]\nManagedOOMSwap=auto' }, [50, 20, 100]],
    [
      { '/etc/systemd/system/user@.service.d/z.conf': '[Service]\nManagedOOMMemoryPressureDurationSec=2500ms' },
      [50, 2.5, 90],
    ],
  ])('drop-ins rank by name: %j', (files, limits) => expect(limitsOf(having(files))).toEqual(limits));

  test.each([
    ['oomd.conf.d', '[OOM]\nSwapUsedLimit=70% # lower'],
    ['oomd.conf.d', 'DefaultMemoryPressureDurationSec=2s'],
    ['system/user@.service.d', '[Slice]\nManagedOOMMemoryPressureLimit=10%'],
    ['system/-.slice.d', '[Slice]\nManagedOOMSwap="auto"'],
  ])('in %s, systemd ignores %j, and that is told', (folder, text) => {
    const found = having({ [`/etc/systemd/${folder}/z.conf`]: text });
    expect([limitsOf(found), found.troubles]).toEqual([
      [50, 20, 90],
      expect.stringMatching(/^systemd ignores .*z.conf$/),
    ]);
  });

  test("a running daemon's own account wins", () => {
    const found = having({}, running(['/'], ['/system.slice', SESSION]));
    expect([limitsOf(found), found.source, found.troubles]).toEqual([[33.5, 65, 80], 'oomctl', '']);
  });

  test.each([
    [running([], []), /^it watches nothing$/],
    [running(['/'], ['/']), /only a full swap/],
    [{ ...running(['/'], []), machine: { swapKb: 0 } }, /can never act here/],
    [running([], [SESSION], '/user.slice/user-1000.slice/session-3.scope'), /programs started from here/],
  ])('a trouble is told: %#', (spec, trouble) => expect(having({}, spec).troubles).toMatch(trouble));

  test.each([
    [{}],
    [
      {
        '/etc/systemd/system/user@.service.d/override.conf':
          '[Service]\nManagedOOMMemoryPressure=auto\nManagedOOMMemoryPressureDurationSec=9s',
      },
    ],
    [
      {
        '/usr/lib/systemd/oomd.conf.d/zzz.conf': '[OOM]\nSwapUsedLimit=1%',
        '/etc/systemd/system/-.slice.d/99-x.conf': '[Slice]\nManagedOOMSwap=auto',
      },
    ],
  ])('what is written outranks %j, also a second time', (files) => {
    const first = having(files).written({ pressurePercent: 13, holdSeconds: 2, swapUsedPercent: 70 });
    expect(limitsOf(having({ ...files, ...first }))).toEqual([13, 2, 70]);
    expect(Object.keys(having({ ...files, ...first }).written({}))).toEqual(Object.keys(first));
  });

  test('another watched unit is named, since the duration is shared', () => {
    expect(
      having({ '/etc/systemd/system/system.slice.d/a.conf': '[Slice]\nManagedOOMMemoryPressure=kill' }).caveats.join(),
    ).toContain('system.slice');
  });
});

test("a service's threshold comes from its drop-ins, and an old systemd is told", () => {
  const files = {
    '/etc/systemd/system.conf': '[Manager]\nDefaultMemoryPressureThresholdSec=300ms',
    '/etc/systemd/system/web.service.d/override.conf': '[Service]\nMemoryPressureThresholdSec=1min',
  };
  const [all, web] = [undefined, 'web.service'].map((unit) =>
    installation('systemd-service', { files, answers: { systemctl: 'systemd 252 (252.39)' } }, { unit }),
  );
  expect([all.values, web.values]).toEqual([{ thresholdUs: 300_000 }, { thresholdUs: 2_000_000 }]);
  expect(all.caveats.join()).toContain('systemd 252, which ignores');
  expect(web.written({ thresholdUs: 138_000 })).toEqual({
    '/etc/systemd/system/web.service.d/zz-memory-pressure.conf': '[Service]\nMemoryPressureThresholdSec=138ms\n',
  });
});
