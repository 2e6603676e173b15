import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Script } from 'node:vm';

/** What a bundle's source evaluates to. */
type Bundle = (require: NodeJS.Require, url: string) => void;

/**
 * Runs a bundle with the compile cache that the build put beside it, which Node 20 cannot do by itself. V8 passes over
 * a cache that another version made.
 */
export function runCompiled(url: URL): void {
  const filename = fileURLToPath(url);
  const script = new Script(readFileSync(filename, 'latin1'), {
    filename,
    cachedData: readFileSync(`${filename}.cache`),
  });
  (script.runInThisContext() as Bundle)(createRequire(url), url.href);
}
