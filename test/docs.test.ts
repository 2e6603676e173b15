import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, extname, join } from 'node:path';
import { expect, test } from 'vitest';
import { projectPath } from '../lab/support/files.js';

const DOCS = readdirSync(projectPath('docs'), { recursive: true })
  .map((name) => `docs/${name}`)
  .filter((path) => extname(path) !== '');
const PAGES = ['README.md', ...DOCS.filter((path) => path.endsWith('.md'))];
const read = (path: string) => readFileSync(projectPath(path), 'utf8');

function anchorsOf(page: string) {
  return [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const dead = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, file, anchor]) => {
    const target = file ? join(dirname(page), file) : page;
    return !existsSync(projectPath(target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
  });
  expect(dead.map(([link]) => link)).toEqual([]);
});

test('the README leads to every page', () => {
  expect(DOCS.filter((path) => !read('README.md').includes(`(${path})`))).toEqual([]);
});
