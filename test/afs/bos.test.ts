import { expect, it } from 'vitest';
import { bosStatus } from '../../src/afs/parsers/bos.js';
import { capture, readAnswer, valueOf } from './read-answer.js';

it('reads instances', () => {
  const instances = valueOf(readAnswer(bosStatus('fs'), capture('bos-stopped')));
  expect(instances.map(({ name, state }) => `${name} ${state}`)).toEqual([
    'ptserver running',
    'vlserver running',
    'dafs disabled',
  ]);
  expect(instances[2]).toEqual({
    ...{ name: 'dafs', type: 'dafs', state: 'disabled', starts: 3, coreFile: false, salvaging: false },
    status: 'disabled, currently shutdown; file server shut down',
    commands: [
      '/usr/lib/openafs/dafileserver -rxbind -p 6 -sync never',
      '/usr/lib/openafs/davolserver -rxbind -sync never',
      '/usr/lib/openafs/salvageserver',
      '/usr/lib/openafs/dasalvager',
    ],
  });
});

it.each([
  ['fs', 'has core file, currently running normally', 'file server running', { state: 'running', coreFile: true }],
  ['fs', 'currently running normally', 'salvaging file system', { state: 'running', salvaging: true }],
  ['fs', 'currently starting up', 'file server up; volser down', { state: 'stopped' }],
  ['fs', 'temporarily disabled, currently shutdown', 'file server shut down', { state: 'stopped' }],
  ['fs', 'temporarily disabled, stopped for too many errors, \ncurrently shutdown', '', { state: 'stopped' }],
  ['fs', 'temporarily enabled, currently running normally', '', { state: 'running' }],
  ['nightly', 'currently running normally', 'run next at Tue Jan  2 03:00:00 2001', { state: 'running' }],
  ['salvage-tmp', 'currently running normally', 'running now', { state: 'running', salvaging: true }],
  ['salvage-tmp', 'currently shutdown', 'waiting to run once', { state: 'disabled' }],
])('reads %s, %j, %j', (name, words, auxiliary, expected) => {
  const stdout = `Instance ${name}, ${words}.\n${auxiliary && `    Auxiliary status is: ${auxiliary}.\n`}`;
  expect(valueOf(readAnswer(bosStatus('fs'), { stdout }))).toMatchObject([
    { coreFile: false, salvaging: false, ...expected },
  ]);
});

it('fails when bos loses the server within an instance', () => {
  const stdout =
    "Instance fs, (type is fs) bos: failed to get status for instance 'fs' (communications failure (-1))\n";
  expect(readAnswer(bosStatus('fs'), { stdout })).toMatchObject({ failure: { reason: 'unreachable' } });
});
