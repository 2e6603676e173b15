import { expect, test } from 'vitest';
import { machinesOf } from '../../src/cell/machines.js';

const [A, B, C] = ['192.0.2.1', '192.0.2.2', '192.0.2.3'];

function machinesFrom({ registered = [], nameOf = {}, addressesOf = {}, ...rest }) {
  return machinesOf({
    excluded: [],
    databases: [],
    vldbHosts: [],
    mentioned: [],
    registered: registered.map((addresses, at) => ({ uuid: `uuid${at}`, addresses })),
    nameOf: new Map(Object.entries(nameOf)),
    addressesOf: new Map(Object.entries(addressesOf)),
    ...rest,
  });
}

const names = (sources) => machinesFrom(sources).map(({ name }) => name);

test('the name is the configured one, else the reverse name, else the address', () => {
  const sources = { registered: [[A], [B], [C]], nameOf: { [A]: 'a.test', [B]: 'b.test' } };
  expect(names({ ...sources, configured: ['files'], addressesOf: { files: [A] } })).toEqual(['files', 'b.test', C]);
});

test('a machine is one server by whichever address it is registered, holds volumes or serves the databases', () => {
  expect(machinesFrom({ registered: [[B, A, C]], vldbHosts: [B], databases: [C] })).toMatchObject([
    { name: A, addresses: [B, A, C], watchFiles: true, holdsDatabases: true },
  ]);
});

test('two spellings of one configured server are one server', () => {
  expect(names({ configured: ['a.test', 'a', A], addressesOf: { 'a.test': [A], a: [A] } })).toEqual(['a.test']);
});

test('two registered servers with one reverse name stay two', () => {
  expect(names({ registered: [[A], [B]], nameOf: { [A]: 'pool.test', [B]: 'pool.test' } })).toEqual(['pool.test', B]);
});

test('no address, and 0.0.0.0, are no server', () => {
  expect(names({ registered: [[], ['0.0.0.0'], [A]], vldbHosts: ['0.0.0.0'] })).toEqual([A]);
});

test('a database server that holds no volumes is no file server', () => {
  expect(machinesFrom({ registered: [[A]], databases: [B] })[1]).toMatchObject({
    watchFiles: false,
    holdsDatabases: true,
  });
});

test.each(['a.test', 'a', A, B, 'alias.test'])('%s excludes the server', (host) => {
  const sources = { registered: [[A, B], [C]], nameOf: { [A]: 'a.test' }, addressesOf: { 'alias.test': [B] } };
  expect(machinesFrom({ ...sources, excluded: [host] }).map(({ excluded }) => excluded)).toEqual([true, false]);
});

test('a short name that two servers share names neither', () => {
  const machines = machinesFrom({ registered: [[A], [B]], nameOf: { [A]: 'fs.east.test', [B]: 'fs.west.test' } });
  expect(machines.map(({ aliases }) => aliases)).toEqual([
    [A, 'fs.east.test'],
    [B, 'fs.west.test'],
  ]);
});
