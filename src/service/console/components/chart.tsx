// A live line chart. Its legend is ordinary text, which gives each line's value to those who cannot see the canvas.

import { useEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { formatClock, formatNumber } from '../format.js';
import { useTheme } from '../theme.js';

export interface Series {
  readonly label: string;
  /** The name of one of the style sheet's `--chart-…` colours. */
  readonly colour: string;
  readonly values: readonly (number | null)[];
}

interface ChartProps {
  readonly label: string;
  /** In milliseconds since 1970. */
  readonly times: readonly number[];
  readonly series: readonly Series[];
  readonly format: (value: number) => string;
}

const HEIGHT = 168;
const MIN_SPAN = 60_000;

function optionsFor(
  element: HTMLElement,
  series: readonly Series[],
  onCursor: (index?: number) => void,
): uPlot.Options {
  const style = getComputedStyle(element);
  const colour = (name: string): string => style.getPropertyValue(`--${name}`).trim();
  const axis = { stroke: colour('muted'), font: `11px ${style.fontFamily}`, ticks: { show: false } };
  return {
    width: element.clientWidth,
    height: HEIGHT,
    ms: 1,
    padding: [10, 24, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false } },
    scales: {
      x: { range: (_, min, max) => [Math.min(min, max - MIN_SPAN), max] },
      y: { range: (_, _min, max) => [0, max > 0 ? 1.15 * max : 1] },
    },
    axes: [
      { ...axis, size: 26, space: 90, grid: { show: false }, values: (_, ticks) => ticks.map(formatClock) },
      {
        ...axis,
        size: 42,
        space: 34,
        grid: { stroke: colour('line'), width: 1 },
        values: (_, ticks) => ticks.map(formatNumber),
      },
    ],
    series: [
      {},
      ...series.map((line) => {
        const stroke = colour(`chart-${line.colour}`);
        return { stroke, fill: `${stroke}14`, width: 1.75, points: { show: false }, spanGaps: true };
      }),
    ],
    hooks: { setCursor: [({ cursor }) => onCursor(cursor.idx ?? undefined)] },
  };
}

export function Chart({ label, times, series, format }: ChartProps) {
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | null>(null);
  const [cursor, setCursor] = useState<number>();
  const data = [times, ...series.map(({ values }) => values)] as uPlot.AlignedData;

  useEffect(() => {
    const element = holder.current as HTMLElement;
    const chart = new uPlot(optionsFor(element, series, setCursor), data, element);
    const resizes = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: HEIGHT }));
    resizes.observe(element);
    plot.current = chart;
    return () => {
      resizes.disconnect();
      chart.destroy();
    };
  }, [useTheme(), series.map((line) => line.label).join()]);
  useEffect(() => plot.current?.setData(data), [series]);

  const index = cursor ?? times.length - 1;
  return (
    <div class="chart">
      <div class="plot" ref={holder} role="img" aria-label={`A chart of ${label}`} />
      <ul class="legend">
        {series.map(({ label, colour, values }) => (
          <li key={label} style={{ '--swatch': `var(--chart-${colour})` }}>
            {label} <strong>{typeof values[index] === 'number' ? format(values[index]) : '–'}</strong>
          </li>
        ))}
        {cursor !== undefined && <li class="legend-time">{formatClock(times[index] ?? 0)}</li>}
      </ul>
    </div>
  );
}
