export type Labels = Record<string, string>;

export interface Sample {
  name: string;
  labels: Labels;
  value: number;
}

export interface Scrape {
  text: string;
  samples: Sample[];
  /** The samples of that name that have at least these labels. */
  all(name: string, labels?: Labels): Sample[];
  /** The value of the one such sample, if there is one. Several are an error. */
  value(name: string, labels?: Labels): number | undefined;
}

const LABEL = /(\w+)="((?:[^"\\]|\\["\\n])*)"/g;
const SAMPLE = new RegExp(`^(?<name>[\\w:]+)(?:\\{(?<labels>(?:${LABEL.source},?)*)\\})? (?<value>\\S+)$`);

/** Reads Prometheus's text format. */
export function parseScrape(text: string): Scrape {
  const samples = text
    .split('\n')
    .filter((line) => line !== '' && !line.startsWith('#'))
    .map(parseSample);
  const all = (name: string, labels: Labels = {}) =>
    samples.filter((s) => s.name === name && Object.entries(labels).every(([key, value]) => s.labels[key] === value));
  const value = (name: string, labels?: Labels) => {
    const found = all(name, labels);
    if (found.length > 1) throw new Error(`${found.length} samples match: ${JSON.stringify(found.slice(0, 5))}`);
    return found[0]?.value;
  };
  return { text, samples, all, value };
}

export function parseValue(text: string): number {
  const value = Number(text.replace('Inf', 'Infinity'));
  if (Number.isNaN(value) && text !== 'NaN') throw new Error(`Not a sample's value: ${text}`);
  return value;
}

function parseSample(line: string): Sample {
  const { name, labels = '', value } = SAMPLE.exec(line)?.groups ?? {};
  if (!name || !value) throw new Error(`Not a sample: ${line}`);
  const pairs = [...labels.matchAll(LABEL)].map(([, key, text]) => [
    key,
    text!.replace(/\\(.)/g, (_, escaped: string) => (escaped === 'n' ? '\n' : escaped)),
  ]);
  return { name, labels: Object.fromEntries(pairs), value: parseValue(value) };
}
