import { watchedServers } from '../../cell/cell.js';
import { misconfigurations, setupOf } from '../../checks/differences.js';
import type { Sliced } from '../../sliced.js';
import type { Source } from '../source.js';
import { byName, chosenCells } from './selection.js';

const SETTING_OF = { cell_name: 'Cell', database_servers: 'Database servers' };

export interface SettingFacts {
  name: string;
  /** Each value and the servers that have it, the commonest first. A server that does not tell has none. */
  values: { value: string; servers: string[]; hurtsUsers: boolean }[];
}

export interface Differences {
  cells: { name: string; settings: SettingFacts[] }[];
}

export function* differences(source: Source, query: URLSearchParams): Sliced<Differences> {
  const cells: Differences['cells'] = [];
  for (const { cell } of chosenCells(source, query)) {
    yield;
    const harmful = misconfigurations(cell).map(({ server, setting }) => `${server.name} ${SETTING_OF[setting]}`);
    const setups = watchedServers(cell)
      .sort((a, b) => byName(a.name, b.name))
      .map((server) => ({ server: server.name, setup: setupOf(cell, server) }));
    const settings = [...new Set(setups.flatMap(({ setup }) => [...setup.keys()]))].map((name) => {
      const values = [...new Set(setups.flatMap(({ setup }) => setup.get(name) ?? []))].map((value) => {
        const servers = setups.filter(({ setup }) => setup.get(name) === value).map(({ server }) => server);
        return { value, servers, hurtsUsers: servers.some((server) => harmful.includes(`${server} ${name}`)) };
      });
      return { name, values: values.sort((a, b) => b.servers.length - a.servers.length) };
    });
    cells.push({ name: cell.name, settings });
  }
  return { cells };
}
