import { choice, option } from '../../core/options.js';
import { defineObserver } from '../framework/built-in-observer.js';
import { pressureSource } from '../sources/pressure.js';

const psiAvgMetric = option(
  'psiAvgMetric',
  choice('avg10', 'avg60', 'avg300'),
  'The average that psi_some and psi_full show',
  'avg10',
);

export const psiAveragesObserver = defineObserver({
  name: 'psi',
  help: 'The running averages of pressure stall information',
  options: [psiAvgMetric],
  columns: [
    { name: 'psi_some', unit: '%', help: 'The share of time in which some task waited for memory' },
    { name: 'psi_full', unit: '%', help: 'The share of time in which every busy task waited for memory' },
  ],
  sources: [pressureSource],
  createMeter({ settings }) {
    const some = `psi.some.${settings.get(psiAvgMetric)}`;
    const full = `psi.full.${settings.get(psiAvgMetric)}`;
    return { row: ({ readings }) => ({ psi_some: readings[some], psi_full: readings[full] }) };
  },
});
