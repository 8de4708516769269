// As in a recording, nothing in a note is trusted to have its type.
import { attempt } from '../../core/errors.js';
import type { Consumer, DaemonState, Note } from '../../core/notes.js';
import { isObject, isTextList, textOrNull } from '../format.js';

const text = (value: unknown): string | undefined => textOrNull(value)?.slice(0, 500);
const number = (value: unknown): number | undefined =>
  typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : undefined;
const list = (value: unknown): unknown[] => (Array.isArray(value) ? value.slice(0, 100) : []);
const numbers = (value: unknown): number[] => list(value).map((item) => number(item) ?? 0);
const texts = (value: unknown): string[] => (isTextList(value) ? value.slice(0, 100) : []);

function consumersOf(value: unknown): Consumer[] {
  return list(value)
    .filter(isObject)
    .flatMap((consumer) => {
      const [name, sizeKb] = [text(consumer.name), number(consumer.sizeKb)];
      const more = { count: number(consumer.count), pid: number(consumer.pid), cgroup: text(consumer.cgroup) };
      return name === undefined || sizeKb === undefined
        ? []
        : { name, sizeKb, grewKb: numbers(consumer.grewKb), waiting: number(consumer.waiting) ?? 0, ...more };
    });
}

function daemonsOf(value: unknown): DaemonState[] {
  const areLimits = (values: unknown): values is Record<string, number> =>
    isObject(values) && Object.values(values).every((limit) => number(limit) !== undefined);
  return list(value)
    .filter(isObject)
    .map(({ name, tool, values, isRunning, problems }) => ({
      name: text(name) ?? '',
      tool: text(tool) ?? '',
      values: areLimits(values) ? values : undefined,
      isRunning: isRunning === true,
      problems: texts(problems),
    }));
}

/** Its time then counts from `originMs`. */
export function parseNote(line: string, originMs: number): Note | undefined {
  const note: unknown = attempt(() => JSON.parse(line));
  if (!isObject(note) || number(note.t) === undefined) return undefined;
  const t = Number(note.t) - originMs;
  if (note.type === 'census')
    return {
      type: 'census',
      t,
      spansMs: numbers(note.spansMs),
      processes: consumersOf(note.processes),
      cgroups: consumersOf(note.cgroups),
      atLimit: texts(note.atLimit),
      daemons: Array.isArray(note.daemons) ? daemonsOf(note.daemons) : undefined,
    };
  if (note.type === 'action') return { type: 'action', t, alarm: text(note.alarm) ?? '', text: text(note.text) ?? '' };
  const [by, name, cgroup, limitOf] = [note.by, note.name, note.cgroup, note.limitOf].map(text);
  const [pid, sizeKb, unseenKb] = [note.pid, note.sizeKb, note.unseenKb].map(number);
  return note.type === 'kill' && by ? { type: 'kill', t, by, name, cgroup, limitOf, pid, sizeKb, unseenKb } : undefined;
}
