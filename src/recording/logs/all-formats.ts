import { oomstat } from './formats/oomstat.js';
import { psi2log } from './formats/psi2log.js';
import { rows } from './formats/rows.js';
import { sadf } from './formats/sadf.js';
import type { LogFormat } from './log-format.js';

/** The first to claim a file has it, so the most general is last. */
export const LOG_FORMATS: readonly LogFormat[] = [psi2log, oomstat, sadf, rows];
