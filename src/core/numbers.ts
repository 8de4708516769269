export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

export const most = <T>(items: readonly T[], measure: (item: T) => number): T | undefined =>
  items.reduce<T | undefined>((best, item) => (!best || measure(item) > measure(best) ? item : best), undefined);
