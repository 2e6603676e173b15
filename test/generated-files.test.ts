import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { generatedFiles } from '../scripts/generated-files.js';
import { projectPath } from '../lab/support/files.js';

test.each(Object.entries(generatedFiles()))('%s is what `npm run generate` writes', (path, content) => {
  expect(readFileSync(projectPath(path), 'utf8')).toBe(content);
});
