import { expect, it } from 'vitest';
import { vosHelp } from '../../src/afs/parsers/vos-help.js';
import { capture, readAnswer, valueOf } from './read-answer.js';

it('lists the flags', () => {
  expect([...valueOf(readAnswer(vosHelp(), capture('vos-help')))].join(' ')).toBe(
    '-server -partition -fast -long -quiet -extended -format -cell -noauth -localauth -verbose -encrypt -noresolve -config -help',
  );
});

it('reads the one-line usage of an old build', () => {
  const stdout = 'Usage: vos listvol -server <machine name> [-long] [-noauth] [-help]\n';
  expect(valueOf(readAnswer(vosHelp(), { stdout }))).toEqual(new Set(['-server', '-long', '-noauth', '-help']));
});
