// Runs `npm ci` unless node_modules already holds what package-lock.json names.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import process from 'node:process';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath, URL } from 'node:url';

const root = new URL('../', import.meta.url);
const claims = new URL('.cache/installing/', root);
const ownClaim = new URL(String(process.pid), claims);

function packagesIn(lockFile) {
  return JSON.parse(readFileSync(new URL(lockFile, root), 'utf8')).packages;
}

function installedPackages() {
  try {
    return packagesIn('node_modules/.package-lock.json');
  } catch {
    // npm writes it last, and may be doing so now.
    return {};
  }
}

function isCurrent() {
  const installed = installedPackages();
  // Optional packages are for other platforms, and the empty path is the project itself.
  return Object.entries(packagesIn('package-lock.json')).every(
    ([path, { version, optional }]) =>
      path === '' || (path in installed ? installed[path].version === version : optional),
  );
}

function isRunning(pid) {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return error.code === 'EPERM';
  }
}

// `npm ci` empties node_modules, so two at once spoil each other. Each run claims first and looks second, so two never
// both go on; and the claim of a run that was killed counts for nothing.
async function takeTurn() {
  mkdirSync(claims, { recursive: true });
  for (let tries = 1; ; tries++) {
    writeFileSync(ownClaim, '');
    const rival = readdirSync(claims).find((name) => Number(name) !== process.pid && isRunning(Number(name)));
    if (rival === undefined) return;
    rmSync(ownClaim);
    if (tries === 1) {
      const claim = fileURLToPath(new URL(rival, claims));
      process.stderr.write(`Waiting for process ${rival} to install the dependencies. If it is not, remove ${claim}\n`);
    }
    // By chance, or two that gave way to each other would meet again.
    await sleep(100 + 200 * Math.random());
  }
}

function install() {
  // No dependency needs its install script, and the callers build for themselves.
  // `npm install -g GIT-URL` passes its -g down to here, having installed nothing to build with.
  const flags = ['--ignore-scripts', '--global=false', '--include=dev', '--no-audit', '--no-fund'];
  const { status } = spawnSync('npm', ['ci', ...flags], {
    cwd: root,
    stdio: ['ignore', process.stderr, process.stderr],
  });
  return status ?? 1;
}

if (!isCurrent()) {
  await takeTurn();
  if (!isCurrent()) process.exitCode = install();
  rmSync(ownClaim, { force: true });
}
