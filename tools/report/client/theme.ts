/** Light and dark. The colours themselves are in the style sheet. */

const root = document.documentElement;
const changes = new EventTarget();

export function followSystemTheme(): void {
  const query = matchMedia('(prefers-color-scheme: dark)');
  setTheme(query.matches);
  query.addEventListener('change', () => setTheme(query.matches));
}

export function toggleTheme(): void {
  setTheme(root.dataset.theme !== 'dark');
}

/** For what is drawn on a canvas, which the style sheet cannot reach. */
export function onThemeChange(listener: () => void, signal?: AbortSignal): void {
  changes.addEventListener('change', listener, { signal });
}

export function themeColours(): (name: string) => string {
  const style = getComputedStyle(root);
  const known = new Map<string, string>();
  return (name) => {
    if (!known.has(name)) known.set(name, style.getPropertyValue(`--${name}`));
    return known.get(name) ?? '';
  };
}

function setTheme(isDark: boolean): void {
  root.dataset.theme = isDark ? 'dark' : 'light';
  changes.dispatchEvent(new Event('change'));
}
