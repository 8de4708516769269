import { countOf, listOf } from '../../core/text.js';
import { type ArmedTrigger, armedTriggersOf, describeArming } from '../detectors/armed-triggers.js';
import type { Detector } from '../detectors/detector.js';
import { triggerDetector } from '../detectors/modelled-trigger.js';
import type { JudgedRun } from '../incidents/truth.js';
import { needsOf, scoreOn } from './comparison.js';

function modelDifference({ arming, detector }: ArmedTrigger, runs: readonly JudgedRun[]): string[] {
  if (!arming) return [];
  const model = triggerDetector('model', { engine: arming.engine, scope: 'run', listened: [arming.trigger] });
  const shared = runs.filter(({ trace }) => [detector, model].every((each) => needsOf(each, trace).length === 0));
  const [recorded, modelled] = [detector, model].map((each: Detector) => {
    const { caught, falseAlarms } = scoreOn(each, shared);
    return `${caught} caught with ${countOf(falseAlarms, 'false alarm')}`;
  });
  if (recorded === modelled) return [];
  return [
    `The trigger "${describeArming(arming)}" has two counts. Recorded from the kernel, as ${detector.name}: ${recorded}. Modelled, as in tune and the playground: ${modelled}.`,
  ];
}

export function caveatsOfTriggers(runs: readonly JudgedRun[]): string[] {
  const armed = armedTriggersOf(runs.map(({ trace }) => trace));
  const unlike = [...new Set(armed.map(({ signalName }) => signalName))].flatMap((name) => {
    const texts = armed
      .filter(({ signalName }) => signalName === name)
      .map(({ arming }) => `"${describeArming(arming)}"`);
    return texts.length > 1
      ? [`The runs armed different triggers as ${name}: ${listOf(texts)}. Each is scored apart.`]
      : [];
  });
  return [...unlike, ...armed.flatMap((trigger) => modelDifference(trigger, runs))];
}
