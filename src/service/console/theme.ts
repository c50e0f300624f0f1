// Light or dark: as the system says, until the user chooses.

import { useEffect, useState } from 'preact/hooks';

type Theme = 'light' | 'dark';

const THEME_KEY = 'hpkit-theme';
const systemIsDark = matchMedia('(prefers-color-scheme: dark)');
const changes = new EventTarget();

const systemTheme = (): Theme => (systemIsDark.matches ? 'dark' : 'light');
const currentTheme = (): Theme => (localStorage.getItem(THEME_KEY) as Theme | null) ?? systemTheme();

function applyTheme(): void {
  document.documentElement.dataset.theme = currentTheme();
  changes.dispatchEvent(new Event('change'));
}

export function followTheme(): void {
  applyTheme();
  systemIsDark.addEventListener('change', applyTheme);
}

/** Choosing the system's own theme goes back to following the system. */
export function toggleTheme(): void {
  const next = currentTheme() === 'dark' ? 'light' : 'dark';
  if (next === systemTheme()) localStorage.removeItem(THEME_KEY);
  else localStorage.setItem(THEME_KEY, next);
  applyTheme();
}

export function useTheme(): Theme {
  const [theme, setTheme] = useState(currentTheme);
  useEffect(() => {
    const update = (): void => setTheme(currentTheme());
    changes.addEventListener('change', update);
    return () => changes.removeEventListener('change', update);
  }, []);
  return theme;
}
