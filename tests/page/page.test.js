// Drives the page of `tercet explain --html` in headless Chromium. TERCET names the compiler.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { diff } from '../../src/explain/page/diff.js';

const FILE_NAME = '<b>&amp;.tct';
const FLAGS = ['--disable-gpu', '--disable-quic', '--no-first-run', '--disable-background-networking', '--disable-component-update', '--disable-sync'];

test('a diff sees through new numbers, but not new operands', () => {
  const before = ['v1: i64 = load [slot0]', 'v2: i64 = neg v0', 'v3: i64 = add v2, 1', 'return v2'];
  const after = ['v1: i64 = neg v0', 'v2: i64 = add v1, 1', 'return v2'];
  assert.equal(diff(before, after).map(({ sign }) => sign).join(''), '-  -+');
});

test('the page', { timeout: 180_000 }, async (t) => {
  const executablePath = process.env.PATH?.split(delimiter).map((folder) => join(folder, 'chromium')).find(existsSync);
  assert.ok(executablePath, 'chromium is not on PATH; scripts/test installs it');
  const folder = mkdtempSync(join(tmpdir(), 'tercet-page-'));
  const options = { executablePath, args: FLAGS, headless: true, chromiumSandbox: process.getuid?.() !== 0, viewport: { width: 1440, height: 800 } };
  const browser = await chromium.launchPersistentContext(join(folder, 'profile'), options);
  t.after(async () => {
    await browser.close();
    rmSync(folder, { recursive: true });
  });
  copyFileSync(new URL('sample.tct', import.meta.url), join(folder, FILE_NAME));
  execFileSync(resolve(process.env.TERCET ?? 'target/debug/tercet'), ['explain', FILE_NAME, '--html', 'page.html'], { cwd: folder });

  const page = await browser.newPage();
  const url = pathToFileURL(join(folder, 'page.html')).href;
  /** @type {string[]} */
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => problems.push(message.text()));
  page.on('request', (request) => request.url() === url || problems.push(request.url()));
  await page.goto(url);
  const text = async (/** @type {string} */ selector) => (await page.locator(selector).allTextContents()).join('');
  const instruction = (/** @type {string} */ hasText) => page.locator('#assembly .row', { hasText }).first();

  await t.test('shows source and file names as text', async () => {
    assert.ok((await text('#source')).includes('"</script><img src=x><!--"'));
    assert.equal(await text('#file'), FILE_NAME);
    assert.equal(await page.locator('img, b').count(), 0);
  });

  await t.test('lights the instructions of a subexpression', async () => {
    await page.selectOption('#function', 'squares');
    await page.locator('#source span', { hasText: /^ \+ $/ }).hover();
    assert.equal(await text('#source .own'), 'i + bias');
    assert.match(await text('#assembly .own'), /\badd\b/);
    assert.doesNotMatch(await text('#assembly :is(.own, .within)'), /\bcall\b/);
  });

  await t.test('lights and explains the source of an instruction', async () => {
    await instruction('call').hover();
    assert.equal(await text('#source .own'), 'square(i + bias)');
    assert.match(await text('.sentence'), /^Pushes the return address and jumps to .*square/);
    assert.match(await text('.bytes'), /^e8/);
  });

  await t.test('steps by keyboard', async () => {
    await page.keyboard.press('Escape');
    // The function, its block, and then the first statement.
    for (const key of ']]]') await page.keyboard.press(key);
    assert.match(await text('#steps [aria-selected]'), /^statement var total/);
    await page.locator('#assembly').press('Home');
    await page.keyboard.press('ArrowDown');
    assert.equal(await page.getAttribute('#assembly [aria-selected]', 'data-index'), '1');
  });

  await t.test('draws the frame and the loop', async () => {
    await page.getByRole('button', { name: 'Frame' }).click();
    assert.match(await page.innerText('#frame'), /total/);
    assert.match(await page.innerText('#arguments'), /rsi/);
    await page.getByRole('button', { name: 'Control flow' }).click();
    assert.ok(await page.locator('#graph .back').first().isVisible());
  });

  await t.test('follows inlined code to its call at -O2', async () => {
    await page.getByRole('button', { name: '-O2' }).click();
    assert.doesNotMatch(await text('#assembly'), /\bcall\b/);
    await instruction('imul').hover();
    assert.match(await text('.chain'), /x \* x.*inlined square.*square\(i \+ bias\)/);
    assert.equal(await text('#source .own'), 'square(i + bias)');
  });

  await t.test('shows passes as diffs', async () => {
    assert.equal(await text('#passes [aria-selected]'), 'lowering');
    await page.keyboard.press('.');
    assert.ok(await page.locator('#diff :is(.added, .removed)').first().isVisible());
  });

  await t.test('turns dark', async () => {
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    const light = await background();
    await page.click('#theme');
    assert.notEqual(await background(), light);
  });

  await t.test('logs nothing and loads nothing', () => assert.deepEqual(problems, []));
});
