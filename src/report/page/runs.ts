// The choice of a run, and its charts.
import type { ReportData, RunData } from '../report-data.js';
import { choose, html, radioGroup, section } from './dom.js';
import type { PageState, StateHistory } from './page-state.js';
import { TimeView } from './time-view.js';
import { createTimeline, type Timeline } from './timeline.js';

/** Shows a moment of a run in the charts, and moves the focus there. */
export type JumpTo = (run: number, atMs: number) => void;

export interface Runs {
  readonly element: HTMLElement;
  readonly jumpTo: JumpTo;
  restore(state: PageState): void;
  redraw(): void;
}

export function createRuns({ runs, missWeight, worstRun }: ReportData, states: StateHistory): Runs {
  const holder = html('div');
  let shown: { run: number; view: TimeView; timeline: Timeline } | undefined;

  const show = (run: number): NonNullable<typeof shown> => {
    if (shown?.run === run) return shown;
    shown?.timeline.dispose();
    const view = new TimeView((runs[run] as RunData).truth.durationMs);
    shown = { run, view, timeline: createTimeline(runs[run] as RunData, view, missWeight) };
    const save = (): void => states.update({ run, rangeMs: [view.fromMs, view.toMs], cursorMs: view.cursorMs });
    view.watchCursor(save);
    save();
    holder.replaceChildren(shown.timeline.element);
    choose(chooser, String(run));
    return shown;
  };
  const choices = runs.map(({ name, outcome }, index) => ({
    value: String(index),
    label: html('span', {}, html('strong', {}, name), html('small', {}, outcome)),
  }));
  const chooser = radioGroup('run', 'Run to show', choices, String(worstRun), (index) => show(Number(index)));
  return {
    element: section('runs', runs.length > 1 ? 'The runs' : 'The run', chooser, holder),
    jumpTo(run, atMs) {
      states.beginJump();
      show(run).timeline.focusOn(atMs);
    },
    // The file may have been written anew, with fewer runs, since the state was saved.
    restore({ run, rangeMs: [fromMs, toMs] = [0, Infinity], cursorMs }) {
      const { view } = show(run in runs ? run : worstRun);
      view.show(fromMs, toMs);
      view.point(cursorMs);
    },
    redraw: () => shown?.timeline.redraw(),
  };
}
