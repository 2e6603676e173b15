import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';

export interface Asset {
  path: string;
  /** It changes with the text, so a browser may keep an asset for good. */
  address: string;
  type: string;
  text: string;
}

function asset(name: string, type: string, text: string): Asset {
  const version = createHash('sha256').update(text).digest('hex').slice(0, 8);
  return { path: `/assets/${name}`, address: `./assets/${name}?v=${version}`, type, text };
}

// The build puts the folder at the same distance from the bundle.
const read = (name: string): string => readFileSync(new URL(`../assets/${name}`, import.meta.url), 'utf8');

const SHEETS = ['page.css', 'activity.css', 'plan.css', 'past.css'];

export const STYLE = asset('page.css', 'text/css', SHEETS.map(read).join('\n'));
export const SCRIPT = asset('page.js', 'text/javascript', ['page.js', 'sort.js'].map(read).join('\n'));
export const ICON = asset(
  'icon.svg',
  'image/svg+xml',
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><rect width="16" height="16" rx="3" fill="#1d5fbf"/>' +
    '<path d="M3 4.5h10M3 8h5M3 11.5h8" stroke="#fff" stroke-width="2"/></svg>',
);
