import { setTimeout as sleep } from 'node:timers/promises';
import type { Exporter } from '../../lab/support/exporter.js';
import { processes, procFile } from '../../lab/support/processes.js';

const MEGABYTE = 2 ** 20;

/** The least of several readings, since running tools and scrapes come and go. Memory is in megabytes. */
export async function resourcesOf(exporter: Exporter) {
  const least = { descriptors: Infinity, heap: Infinity, resident: Infinity };
  for (let readings = 0; readings < 10; readings++) {
    exporter.signal('SIGUSR2');
    await sleep(500);
    const { value } = await exporter.metrics();
    const heap = value('nodejs_heap_size_used_bytes') + value('nodejs_external_memory_bytes');
    least.descriptors = Math.min(least.descriptors, value('process_open_fds'));
    least.heap = Math.min(least.heap, Math.round(heap / MEGABYTE));
    least.resident = Math.min(least.resident, Math.round(value('process_resident_memory_bytes') / MEGABYTE));
  }
  return least;
}

/** The exporter's children, zombies too, and the orphans that inherited `mark` in their environment. */
export function descendantsOf({ pid }: Exporter, mark: string): string[] {
  return processes()
    .filter((one) => one.pid !== pid && (one.parent === pid || procFile(one.pid, 'environ').includes(mark)))
    .map((one) => `${one.name} (${one.pid})`);
}
