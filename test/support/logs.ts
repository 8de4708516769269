import { expect } from 'vitest';
import { parseColumnMapping } from '../../src/recording/logs/column-mapping.js';
import { loadTrace } from '../../src/recording/read/load-trace.js';
import { fileOf } from './recordings.js';

/** A log's trace, which must come with no warning. */
export function readLog(text, columns = [], hints = {}) {
  return loadTrace(fileOf(text), expect.fail, { hints: { mappings: columns.map(parseColumnMapping), ...hints } });
}

export const valuesOf = ({ series }, name) => [...(series.get(name) ?? [])];

/** In the layout of psi2log's first versions, with memory before io. */
export const OLD_PSI2LOG = `2024-01-31 23:59:58,001: Starting psi2log
2024-01-31 23:59:58,001: period: 2
2024-01-31 23:59:58,002:  some cpu pressure   || some memory pressure | full memory pressure ||  some io pressure    |  full io pressure
2024-01-31 23:59:58,002:  avg10  avg60 avg300 ||  avg10  avg60 avg300 |  avg10  avg60 avg300 ||  avg10  avg60 avg300 |  avg10  avg60 avg300
2024-01-31 23:59:58,003:   1.00   1.00   1.00 ||   0.00   0.50   0.25 |   0.00   0.40   0.20 ||  70.00  70.00  70.00 |  60.00  60.00  60.00
2024-02-01 00:00:00,005:   1.00   1.00   1.00 ||  12.00   2.50   0.75 |  11.00   2.40   0.70 ||  70.00  70.00  70.00 |  60.00  60.00  60.00
`;

export const OOMSTAT = `     | /proc/meminfo     | /proc/pressure/memory
Time | MemAvail SwapFree | some avg10 full avg10
   s |      MiB      MiB |    %     %    %     %
     -                   -
 0.0 |      900      500 |    0     0    0     0
 0.1 |      400      500 |   50     0   20     0
 0.3 |       40      450 |   90     3   40     1
`;
