/** Interpolates between the two nearest values. */
export function percentile(values: number[], rank: number): number {
  const sorted = Float64Array.from(values).sort();
  const position = ((sorted.length - 1) * rank) / 100;
  const below = sorted[Math.floor(position)] ?? Number.NaN;
  const above = sorted[Math.ceil(position)] ?? Number.NaN;
  return below + (above - below) * (position % 1);
}

export const median = (values: number[]) => percentile(values, 50);

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

export const geometricMean = (values: number[]) => Math.exp(sum(values.map(Math.log)) / values.length);
