// A note of the settings that an experiment has changed, so that they can be put back whatever becomes of it.
import { attempt } from '../../core/errors.js';
import { readOptional } from './files.js';
import { readBootId } from './machine.js';
import { isOwnerGone } from './run-processes.js';
import { readTunable, tunablePath } from './tunables.js';

/** Where changed settings are noted. Only root may write there, and a boot resets it, like the settings. */
export const NOTE_FOLDER = '/run/memory-pressure';
export const NOTE_PATH = `${NOTE_FOLDER}/changed-settings.json`;

export type Tunables = Readonly<Record<string, string>>;

export const noteText = (owner: string, originals: Tunables): string =>
  `${JSON.stringify({ owner, boot: readBootId(), originals })}\n`;

/** For a shell. The names and the values need no quotes. */
export const restoreCommands = (originals: Tunables): string[] =>
  Object.entries(originals).map(([name, value]) => `echo ${value} >${tunablePath(name)}`);

/** What an experiment that is gone has not put back, and the command that does. */
export function leftTunables(): { words: string; command: string } | undefined {
  const { owner, boot, originals } = attempt(() => JSON.parse(readOptional(NOTE_PATH) ?? '')) ?? {};
  if (boot !== readBootId() || !isOwnerGone(String(owner))) return undefined;
  const left = Object.entries<string>(originals ?? {}).filter(
    ([name, value]) => tunablePath(name) && /^[\w-]+$/.test(value) && readTunable(name) !== value,
  );
  if (left.length === 0) return undefined;
  return {
    words: left.map(([name, value]) => `${name}=${readTunable(name)}, which was ${value}`).join('; '),
    command: `sudo sh -c '${[...restoreCommands(Object.fromEntries(left)), `rm ${NOTE_PATH}`].join('; ')}'`,
  };
}
