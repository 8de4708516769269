// Mouse, touch and keyboard on a time axis.
import { html } from './dom.js';
import type { TimeView } from './time-view.js';

const CURSOR_STEPS = 100;
const LEAST_DRAG_PX = 5;

export const GESTURE_HELP =
  'Point or tap to read the values. Drag across a chart or pinch to zoom, and double-click to see all. By keyboard, the arrows move the cursor, + and − zoom around it, and 0 shows all.';

/** Makes an element that spans the view's time show the cursor, and take pointers. */
export function makeTimeSurface(surface: HTMLElement, view: TimeView): void {
  const cursor = html('div', { class: 'cursor', hidden: true });
  const selection = html('div', { class: 'selection', hidden: true });
  surface.classList.add('time-surface');
  surface.append(cursor, selection);
  view.watchCursor(() => {
    cursor.hidden = view.cursorShare === undefined;
    cursor.style.left = `${100 * (view.cursorShare ?? 0)}%`;
  });

  /** For each pointer that is down, the time at which it came down, and where it is now. */
  const held = new Map<number, { downMs: number; share: number }>();
  const shareOf = ({ clientX }: PointerEvent): number =>
    (clientX - surface.getBoundingClientRect().left) / surface.clientWidth;
  const draggedMs = (event: PointerEvent): [number, number] | undefined => {
    const [downMs, atMs] = [held.get(event.pointerId)?.downMs, view.timeAt(shareOf(event))];
    if (downMs === undefined || event.pointerType === 'touch') return undefined;
    const isDrag = (Math.abs(atMs - downMs) / view.spanMs) * surface.clientWidth >= LEAST_DRAG_PX;
    return isDrag ? [Math.min(downMs, atMs), Math.max(downMs, atMs)] : undefined;
  };

  surface.addEventListener('pointerdown', (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    view.point(view.timeAt(shareOf(event)));
    held.set(event.pointerId, { downMs: view.timeAt(shareOf(event)), share: shareOf(event) });
  });
  surface.addEventListener('pointermove', (event) => {
    const own = held.get(event.pointerId);
    if (own) own.share = shareOf(event);
    const [first, second] = held.values();
    if (first && second) {
      // Each finger keeps its time under it.
      const spanMs = (second.downMs - first.downMs) / (second.share - first.share);
      if (spanMs > 0 && spanMs < Infinity)
        view.show(first.downMs - first.share * spanMs, first.downMs + (1 - first.share) * spanMs);
      return;
    }
    view.point(view.timeAt(shareOf(event)));
    const [fromMs, toMs] = draggedMs(event) ?? [0, 0];
    selection.hidden = fromMs === toMs;
    selection.style.inset = `0 ${100 - 100 * view.shareOf(toMs)}% 0 ${100 * view.shareOf(fromMs)}%`;
  });
  for (const type of ['pointerup', 'pointercancel'] as const)
    surface.addEventListener(type, (event) => {
      const rangeMs = type === 'pointerup' && draggedMs(event);
      if (rangeMs) view.show(...rangeMs);
      held.delete(event.pointerId);
      for (const other of held.values()) other.downMs = view.timeAt(other.share);
      selection.hidden = true;
    });
  surface.addEventListener('dblclick', () => view.show(0, Infinity));
}

export function listenToKeys(element: HTMLElement, view: TimeView): void {
  const moveCursor = (steps: number): void => {
    const share = (view.cursorShare ?? 0.5) + steps / CURSOR_STEPS;
    if (share < 0 || share > 1) view.pan(steps / CURSOR_STEPS);
    view.point(view.timeAt(share));
  };
  const actions: Record<string, () => void> = {
    '+': () => view.zoom(2),
    '=': () => view.zoom(2),
    '-': () => view.zoom(0.5),
    '0': () => view.show(0, Infinity),
    ArrowLeft: () => moveCursor(-1),
    ArrowRight: () => moveCursor(1),
  };
  element.addEventListener('keydown', (event) => {
    const action = event.ctrlKey || event.metaKey || event.altKey ? undefined : actions[event.key];
    if (action) event.preventDefault();
    action?.();
  });
}
