import { statSync } from 'node:fs';
import { attempt } from '../core/errors.js';
import { quoted } from '../core/text.js';
import { MAIN_PATH } from './command.js';

/** The words that start this copy, for a unit that root runs. */
export function ownCommand(): { words: string[]; warning?: string } {
  const words = [process.execPath, MAIN_PATH];
  const usersFile = words.find((path) => attempt(() => statSync(path).uid));
  return {
    words,
    warning:
      usersFile && `root would run ${quoted(usersFile)}, which its owner can change. Install a copy that is root's`,
  };
}
