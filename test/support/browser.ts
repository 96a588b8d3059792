// Headless Chromium that can reach nothing but 127.0.0.1.
import { execFileSync } from 'node:child_process';
import { type Browser, type BrowserContextOptions, chromium } from 'playwright-core';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { describeUnless, missingProgram } from './needs.ts';

export const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true };

export function launchBrowser() {
  return chromium.launch({
    executablePath: execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim(),
    // Debian's launcher would take a proxy and more flags from the environment.
    env: { PATH: process.env.PATH, HOME: process.env.HOME },
    args: [
      // The rule covers address literals as well as names.
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      '--no-proxy-server',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--disable-quic',
      '--disable-gpu',
    ],
  });
}

/** `requests` is all that the page asked for, and `problems` its errors, dialogs and refusals. */
async function openPage(browser: Browser, url: string, options: BrowserContextOptions = {}) {
  const context = await browser.newContext(options);
  onTestFinished(() => context.close());
  const page = await context.newPage();
  const [requests, problems] = [[], []];
  page.on('request', (request) => requests.push(request.url()));
  page.on('console', (message) => problems.push(message.text()));
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('dialog', (dialog) => {
    problems.push(`dialog: ${dialog.message()}`);
    void dialog.dismiss();
  });
  await page.goto(url);
  return { page, requests, problems };
}

type Open = (url: string, options?: BrowserContextOptions) => ReturnType<typeof openPage>;

export function describeInBrowser(title: string, body: (open: Open) => void) {
  describeUnless(missingProgram('chromium'), title, () => {
    let browser: Browser;
    beforeAll(async () => void (browser = await launchBrowser()));
    afterAll(() => browser?.close());
    body((url, options) => openPage(browser, url, options));
  });
}
