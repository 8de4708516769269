// https://systemd.io/MEMORY_PRESSURE/: from systemd 254, a service is told when its own cgroup stalls.
//   a unit:   MemoryPressureThresholdSec=200ms            which arms:   some 200000 2000000
import type { Host } from '../../../core/host.js';
import { listOf, quoted } from '../../../core/text.js';
import { triggerInWords } from '../../../core/trigger.js';
import { supportsTrigger } from '../../dataset/stall-curve.js';
import { triggerDetector } from '../../detectors/modelled-trigger.js';
import type { Engine } from '../../detectors/ticks.js';
import type { JudgedRun } from '../../incidents/truth.js';
import { outcomeOf } from '../../scoring/outcome.js';
import { cheapest, RunGrids, widestStretch, worstGrid } from '../../tuning/choice.js';
import { type Family, searchTriggers, triggerAt } from '../../tuning/trigger-search.js';
import type { AlertModel } from '../alert-model.js';
import { type Daemon, IN_OWN_CGROUP, triggerLevels } from '../daemon.js';
import type { Installation, ToolOptions } from '../tool.js';
import { outrankingPath, systemdFiles, systemdSeconds, systemdValues } from './config-files.js';

interface Threshold {
  readonly thresholdUs: number;
}

const FAMILY: Family = { kind: 'some', windowUs: 2_000_000 };
const DEFAULTS: Threshold = { thresholdUs: 200_000 };
const KEY = 'MemoryPressureThresholdSec';
const FIRST_VERSION = 254;
/** A service arms the trigger itself, so its engine follows its privilege. The worse of the two counts. */
const ENGINES: readonly Engine[] = ['privileged', 'unprivileged'];

const folderOf = ({ unit }: ToolOptions): string => `system/${unit ?? 'service'}.d`;
const textOf = ({ thresholdUs }: Threshold): string => `${thresholdUs / 1000}ms`;

function find(host: Host, { unit }: ToolOptions): Installation<Threshold> | undefined {
  const version = Number(/^systemd (\d+)/.exec(host.ask('systemctl', '--version') ?? '')?.[1]);
  const files = unit ? systemdFiles(host, `system/${unit}`, 'system/service.d') : systemdFiles(host, 'system/service');
  const seconds = [...systemdValues(systemdFiles(host, 'system.conf'), `Default${KEY}`), ...systemdValues(files, KEY)]
    .map(systemdSeconds)
    .findLast((each) => !Number.isNaN(each));
  if (seconds === undefined && Number.isNaN(version)) return undefined;
  const thresholdUs = Math.min(FAMILY.windowUs, Math.max(1, Math.round(1e6 * (seconds ?? Number.NaN))));
  return {
    values: seconds === undefined ? undefined : { thresholdUs },
    source: 'system.conf and the drop-ins',
    isRunning: !Number.isNaN(version),
    problems: [],
    caveats:
      version < FIRST_VERSION
        ? [`This machine has systemd ${version}, which ignores ${KEY}. It came with ${FIRST_VERSION}.`]
        : [],
    files,
  };
}

function standInCaveats(runs: readonly JudgedRun[]): string[] {
  const names = runs.filter(({ trace }) => !trace.facts?.cgroup?.hasOwnPressure).map(({ trace }) => quoted(trace.name));
  return names.length > 0
    ? [
        `In ${listOf(names.sort())} the machine's pressure stands for the service's own. Record the service with -cgroup.`,
      ]
    : [];
}

const model: AlertModel<Threshold> = {
  kind: 'warner',
  name: 'systemd-service',
  defaults: DEFAULTS,
  defaultsSource: "systemd's own",
  watchesCgroups: true,
  inputs: ['psi.some.total'],
  lackOf: (trace) => (supportsTrigger(trace, FAMILY) ? undefined : 'it needs PSI totals, at least every 2 s'),
  search(runs, missWeight) {
    const grids = new RunGrids(runs, (run) =>
      worstGrid(ENGINES.map((engine) => searchTriggers(run, engine, [FAMILY]))),
    );
    return {
      candidates: grids.candidates,
      caveats: standInCaveats(runs),
      choose(heldOut) {
        const grid = grids.without(heldOut);
        const choice = widestStretch(grid, cheapest(grid, missWeight));
        return choice && { thresholdUs: triggerAt(FAMILY, choice.step).thresholdUs };
      },
      scoreOn(threshold, run) {
        const detectors = ENGINES.map((engine) =>
          triggerDetector(KEY, { engine, scope: 'run', listened: [{ ...FAMILY, ...threshold }] }),
        );
        return outcomeOf(
          detectors.flatMap((detector) => detector.phasesIn(run)),
          run,
        ).score;
      },
      inWords: (threshold) => triggerInWords({ ...FAMILY, ...threshold }),
      table: (threshold) => ({ [KEY]: textOf(threshold) }),
    };
  },
  setting: (threshold) => `${KEY}=${textOf(threshold)}`,
  find,
  write: (threshold, installed, options) => ({
    files: [
      {
        name: 'service.conf',
        path: outrankingPath(folderOf(options), installed?.files ?? new Map(), /^\s*MemoryPressure/m),
        content: `[Service]\n${KEY}=${textOf(threshold)}\n`,
      },
    ],
    reload: ['systemctl daemon-reload'],
    remarks: [
      options.unit
        ? `${options.unit} takes it up when it is next started.`
        : 'It is for every service, from its next start. For one alone, give -unit NAME.service.',
    ],
  }),
};

export const systemdService: Daemon = {
  name: 'systemd-service',
  presets: triggerLevels(
    'sd-event',
    { pressure: `${FAMILY.kind} ${DEFAULTS.thresholdUs} ${FAMILY.windowUs}` },
    IN_OWN_CGROUP,
    "the run's pressure stands for the service's",
  ),
  tools: [model],
};
