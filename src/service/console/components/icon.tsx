/** Strokes on a grid of 20 by 20. */
const PATHS = {
  pulse: 'M2 10h3.5L8 4l4 12 2.5-6H18',
  key: 'M9.5 10.5 17 3m-2.5 2.5L17 8M10.5 13a3.75 3.75 0 1 1-7.5 0 3.75 3.75 0 0 1 7.5 0z',
  servers: 'M3 3.5h14v5H3zM3 11.5h14v5H3zM6 6h.01M6 14h.01',
  list: 'M7 5h10M7 10h10M7 15h10M3 5h.01M3 10h.01M3 15h.01',
  send: 'M17.5 2.5 9 11m8.5-8.5-5.5 15L9 11 2.5 8z',
  sun: 'M13 10a3 3 0 1 1-6 0 3 3 0 0 1 6 0zM10 2v1.5m0 13V18m8-8h-1.5m-13 0H2m13.7-5.7-1.1 1.1m-9.2 9.2-1.1 1.1m11.4 0-1.1-1.1M5.4 5.4 4.3 4.3',
  moon: 'M17 11.5A7.2 7.2 0 1 1 8.5 3a5.8 5.8 0 0 0 8.5 8.5z',
  leave: 'M8 3.5H4v13h4M13 6.5l3.5 3.5-3.5 3.5M16.5 10H8',
  plus: 'M10 4.5v11M4.5 10h11',
  pencil: 'm12 5 3 3M3.5 16.5l.7-3.7 9.3-9.3 3 3-9.3 9.3z',
  bin: 'M3.5 6h13M8 6V3.5h4V6M5 6l.8 10.5h8.4L15 6',
  rotate: 'M16.5 10a6.5 6.5 0 1 1-2-4.7L16.5 7m0-4v4h-4',
  copy: 'M7.5 7.5h9v9h-9zM12.5 4.5v-1h-9v9h1',
  check: 'm4.5 10.5 3.5 3.5 7.5-8',
  cross: 'm5 5 10 10M15 5 5 15',
  good: 'M17.5 10a7.5 7.5 0 1 1-15 0 7.5 7.5 0 0 1 15 0zM7 10.2l2.1 2.1L13 8',
  warn: 'M10 3 2 16.5h16zM10 8.5v3.2m0 2.3v.01',
  bad: 'M17.5 10a7.5 7.5 0 1 1-15 0 7.5 7.5 0 0 1 15 0zM10 6.3v4.2m0 3v.01',
  idle: 'M17.5 10a7.5 7.5 0 1 1-15 0 7.5 7.5 0 0 1 15 0zM10 9.5v4.2m0-7.2v.01',
  arrow: 'M4 10h12m-4.5-4.5L16 10l-4.5 4.5',
};

export type IconName = keyof typeof PATHS;

export const Icon = ({ name }: { name: IconName }) => (
  <svg class="icon" viewBox="0 0 20 20" aria-hidden="true">
    <path d={PATHS[name]} />
  </svg>
);
