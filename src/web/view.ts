import type { Sliced } from '../sliced.js';
import type { Page, Redirect } from './pages/layout.js';
import type { Source } from './source.js';

/** Facts, which are `/api/v1/NAME`, and the page that is drawn from them and from nothing else. */
export interface View {
  name: string;
  path: string;
  read(source: Source, query: URLSearchParams): Sliced<Read> | Promise<Read>;
  /** If it gives a promise, the request is for a whole list as a file, at the page's address or that of its facts. */
  download?(source: Source, query: URLSearchParams): Promise<Download> | undefined;
}

export interface Read {
  facts: object;
  draw: () => Page | Redirect;
}

export interface Download {
  /** Its ending gives the type. */
  name: string;
  pieces: Iterable<string>;
}

type Reader<T> = (source: Source, query: URLSearchParams) => T;

export function view<F extends object>(
  name: string,
  read: Reader<Sliced<F>>,
  draw: (facts: F, query: URLSearchParams) => Page | Redirect,
): View {
  return {
    name,
    path: name,
    *read(source, query) {
      const facts = yield* read(source, query);
      return { facts, draw: () => draw(facts, query) };
    },
  };
}

/** A view whose facts need files to be read. */
export function storedView<F extends object>(
  name: string,
  read: Reader<Promise<F>>,
  draw: (facts: F, query: URLSearchParams) => Page | Redirect,
): View {
  return {
    name,
    path: name,
    async read(source, query) {
      const facts = await read(source, query);
      return { facts, draw: () => draw(facts, query) };
    },
  };
}

export function quick<F>(read: Reader<F>): Reader<Sliced<F>> {
  return function* (source, query) {
    yield;
    return read(source, query);
  };
}
