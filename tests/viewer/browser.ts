import { after, test } from "node:test";
import { browserTest as testAlone, findChromium, withBrowser } from "../support/browser.ts";

let opened, release, closed;
const open = () =>
  new Promise((resolve, reject) => {
    closed = withBrowser((browser) => (resolve(browser), new Promise((done) => release = done)));
    closed.catch(reject);
  });
after(async () => {
  release?.();
  await closed;
});

/** Like the usual `browserTest`, but all of them share one browser. */
export function browserTest(name, use) {
  if (findChromium()) test(name, async () => await use(await (opened ??= open())));
  else testAlone(name, use);
}
