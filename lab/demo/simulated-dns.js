// Loaded into the exporter: it names the simulated servers, and keeps questions about them from the real DNS.
import dns from 'node:dns/promises';
import fs from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import process from 'node:process';

const hosts = Object.entries(JSON.parse(process.env.SIMULATED_HOSTS));

// Their addresses are loopback ones, which the exporter names from the hosts file.
const { readFile } = fs;
fs.readFile = async (path, ...rest) =>
  path === '/etc/hosts' ? hosts.map((names) => names.join(' ')).join('\n') : readFile(path, ...rest);

dns.lookup = async (name) => {
  const found = hosts.find((names) => names.includes(name));
  if (!found) throw Object.assign(new Error(`${name} is not a simulated host`), { code: 'ENOTFOUND' });
  return [{ address: found[0], family: 4 }];
};
syncBuiltinESMExports();
