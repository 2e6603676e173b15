import { lookup, lookupService } from 'node:dns/promises';
import { readFile } from 'node:fs/promises';
import { isAddress } from '../afs/parsers/text.js';
import { setTimeout } from 'node:timers/promises';
import pLimit from 'p-limit';
import { readHost } from '../config/values.js';

const WAIT_MS = 3000;

// Lookups hold threads that compression and files need too, and a dead resolver holds each for many seconds.
const limit = pLimit(2);

/** What DNS has said of a cell's hosts. A failed lookup leaves the last answer in place. */
export class Names {
  readonly nameOf = new Map<string, string>();
  readonly addressesOf = new Map<string, string[]>();
  readonly #asked = new Set<string>();
  readonly #asking = new Map<string, Promise<void>>();

  /** Looks up the hosts not asked about since `expire`. Waits a short while; `onLate` hears if there was more. */
  async learn(hosts: string[], onLate: () => void): Promise<void> {
    const lookups = Promise.all(hosts.map((host) => this.#ask(host)));
    const timer = new AbortController();
    const late = setTimeout(WAIT_MS, 'late', { signal: timer.signal }).catch(() => 'in time');
    if ((await Promise.race([lookups, late])) === 'late') void lookups.then(onLate);
    timer.abort();
  }

  /** Has every host asked about again, and forgets those that are not in use. */
  expire(inUse: ReadonlySet<string>): void {
    this.#asked.clear();
    for (const answers of [this.nameOf, this.addressesOf]) {
      for (const host of answers.keys()) if (!inUse.has(host)) answers.delete(host);
    }
  }

  async #ask(host: string): Promise<void> {
    if (!this.#asked.has(host) && !this.#asking.has(host)) {
      const asking = limit(() => this.#lookUp(host)).catch(() => undefined);
      this.#asked.add(host);
      this.#asking.set(
        host,
        asking.finally(() => this.#asking.delete(host)),
      );
    }
    await this.#asking.get(host);
  }

  async #lookUp(host: string): Promise<void> {
    if (isAddress(host)) {
      const name = readHost(
        host.startsWith('127.') ? await nameInHostsFile(host) : (await lookupService(host, 0)).hostname,
      );
      if (name !== undefined && !isAddress(name)) this.nameOf.set(host, name);
    } else {
      const found = await lookup(host, { all: true, family: 4 });
      this.addressesOf.set(host, [...new Set(found.map(({ address }) => address))].sort());
    }
  }
}

/** No name server outside the machine knows a loopback address (RFC 6303), though the resolver would ask one. */
async function nameInHostsFile(address: string): Promise<string> {
  const lines = (await readFile('/etc/hosts', 'utf8')).split('\n');
  return (
    lines.map((line) => line.replace(/#.*/, '').trim().split(/\s+/)).find(([first]) => first === address)?.[1] ?? ''
  );
}

/** A lookup cannot be cancelled, and an ordinary exit would wait for it. */
export function isLookingUp(): boolean {
  return limit.activeCount > 0;
}
