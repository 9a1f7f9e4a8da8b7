// Runs the manual's recipes as they are printed, with a header set before each and a route after it.
import { rmSync, symlinkSync } from "node:fs";
import { realpath } from "node:fs/promises";
import { createServer } from "node:http";
import { getRequestListener } from "@hono/node-server";
import { memoryFS } from "everyfs";
import { osFS } from "everyfs/os";
import { fetchHandler, nodeHandler } from "everyfs/serve";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import Koa from "koa";
import { describe, expect, test } from "vitest";
import { examplesOfManual } from "../../scripts/manual.js";
import { folder, link, listen } from "../support/index.js";
import { BROWSER, noise, send } from "./client.js";

const LARGE = noise(1_000_000);
const TREE = { "a.txt": "plain", "a.txt.br": "brotli", large: LARGE, "docs/index.html": "docs" };
const DATE = "Tue, 14 Nov 2023 22:13:20 GMT";

/**
 * `before` makes an app that sets headers, and `withRoute` one that has a route. `after` adds a route for all the rest,
 * and gives a request listener.
 */
const FRAMEWORKS = {
  express: {
    before: (headers) => express().use((_request, response, next) => next(void response.setHeaders(new Map(headers)))),
    withRoute: (path) => express().get(path, (_request, response) => response.send("earlier route")),
    after: (app) => app.use((_request, response) => response.send("route")),
  },
  koa: {
    before: (headers) => new Koa().use((ctx, next) => next(ctx.set(Object.fromEntries(headers)))),
    withRoute: (path) =>
      new Koa().use((ctx, next) => (ctx.path === path ? Object.assign(ctx, { body: "earlier route" }) : next())),
    after: (app) => app.use((ctx) => void Object.assign(ctx, { body: "route" })).callback(),
  },
  fastify: {
    before: (headers) =>
      Fastify().addHook("onRequest", async (_request, reply) => void reply.headers(Object.fromEntries(headers))),
    withRoute: (path) => Fastify().get(path, async () => "earlier route"),
    async after(app) {
      await app.all("/api/*", async () => "route").ready();
      return app.routing;
    },
  },
  hono: {
    before: (headers) =>
      new Hono().use((c, next) => {
        for (const [name, value] of headers) for (const each of [value].flat()) c.header(name, each, { append: true });
        return next();
      }),
    withRoute: (path) => new Hono().get(path, (c) => c.text("earlier route")),
    after: (app) => getRequestListener(app.all("*", (c) => c.text("route")).fetch, { overrideGlobalObjects: false }),
  },
};

/** Adds a framework's recipe to `app`, with `more` among the handler's options. */
function applyRecipe(name, app, more = {}) {
  const { code } = examplesOfManual().find((each) => each.code.includes(` from "${name}";`));
  const body = code.replace(/^(import|export const app) .*/gm, "");
  const handlers = [nodeHandler, fetchHandler].map((make) => (fs, options) => make(fs, { ...options, ...more }));
  new Function("app", "osFS", "nodeHandler", "fetchHandler", body)(app, () => memoryFS(TREE), ...handlers);
}

describe.each(Object.entries(FRAMEWORKS))("the recipe for %s", (name, { before, withRoute, after }) => {
  async function serving(headers = {}) {
    const app = before(Object.entries(headers));
    applyRecipe(name, app);
    const port = await listen(createServer(await after(app)));
    return (...args) => send(port, ...args);
  }

  test("serves files, and leaves the rest to the route after it", async () => {
    const get = await serving({ "x-before": "set" });
    const file = await get("/a.txt");
    expect(file).toMatchObject({ status: 200, body: "plain", "cache-control": "no-cache", "x-before": "set" });
    expect(await get("/a.txt", {}, "HEAD")).toMatchObject({ status: 200, body: "", "content-length": "5" });
    expect(await get("/a.txt", { "if-none-match": file.etag })).toMatchObject({ status: 304, "x-before": "set" });
    expect(await get("/a.txt", { range: "bytes=1-2" })).toMatchObject({ status: 206, body: "la" });
    expect(await get("/docs")).toMatchObject({ status: 301, location: "/docs/" });
    expect(await get("/docs/")).toMatchObject({ body: "docs", "content-type": "text/html; charset=utf-8" });
    expect((await get("/large")).raw.equals(LARGE)).toBe(true);
    for (const method of ["GET", "POST"]) {
      const routed = await get("/api/users", {}, method);
      expect(routed).toMatchObject({ status: 200, body: "route", "x-before": "set" });
      expect([routed.allow, routed["x-content-type-options"]]).toEqual([undefined, undefined]);
    }
  });

  test("added after a route, its fallback does not take that route's requests", async () => {
    const app = withRoute("/api/users");
    applyRecipe(name, app, { fallback: "docs/index.html" });
    const port = await listen(createServer(await after(app)));
    const replies = [await send(port, "/api/users", BROWSER), await send(port, "/users/7", BROWSER)];
    expect(replies.map(({ body }) => body)).toEqual(["earlier route", "docs"]);
  });

  test("keeps a private file private, and every cookie", async () => {
    const kept = { "cache-control": "private, no-store", "set-cookie": ["a=1", "b=2"] };
    const get = await serving({ ...kept, vary: "Origin" });
    const { etag } = await get("/a.txt", BROWSER);
    for (const [path, headers] of [["/a.txt"], ["/large"], ["/a.txt", { "if-none-match": etag }]])
      expect(await get(path, { ...BROWSER, ...headers })).toMatchObject({ ...kept, vary: "Origin, Accept-Encoding" });
    expect(await get("/api/users")).toMatchObject({ ...kept, vary: "Origin" });
  });

  test("yields its other defaults, checks conditions against what it sends, and keeps the length true", async () => {
    const theirs = { etag: '"v1"', "last-modified": DATE, "content-type": "text/csv", "accept-ranges": "none" };
    const get = await serving({ ...theirs, "content-length": "99" });
    expect(await get("/a.txt")).toMatchObject({ ...theirs, body: "plain", "content-length": "5" });
    const conditions = [{ "if-none-match": '"v1"' }, { "if-modified-since": DATE }, { "if-match": '"v1"' }];
    const replies = await Promise.all([...conditions, { "if-match": '"v0"' }].map((each) => get("/a.txt", each)));
    expect(replies.map(({ status }) => status)).toEqual([304, 304, 200, 412]);
    expect(replies[3]["content-type"]).toBe("text/plain; charset=utf-8");
  });
});

test.skipIf(process.platform === "win32")("the recipe for releases follows the link", async () => {
  const top = folder({ "1/f": "one", "2/f": "two", "2/out": link("../secret"), secret: "", current: link("1") });
  const { code } = examplesOfManual().find((each) => each.code.includes("let release"));
  const body = code.replace(/^import .*/gm, "").replace("export const server =", "return");
  const names = { realpath, createServer, osFS, nodeHandler };
  const recipe = new Function(...Object.keys(names), body.replaceAll('"current"', JSON.stringify(`${top}/current`)));
  const port = await listen(recipe(...Object.values(names)));
  const bodies = [(await send(port, "/f")).body];
  rmSync(`${top}/current`);
  bodies.push((await send(port, "/f")).body);
  symlinkSync("2", `${top}/current`);
  bodies.push((await send(port, "/f")).body);
  rmSync(`${top}/1`, { recursive: true });
  for (const path of ["/f", "/out"]) bodies.push((await send(port, path)).body);
  expect(bodies).toEqual(["one", "one", "two", "two", "Forbidden\n"]);
});

test("a page for what is missing is an answer, for those who take it", async () => {
  const serve = fetchHandler(memoryFS(TREE), { fallthrough: true, notFound: "docs/index.html", prefix: "/site" });
  const get = (path, accept) => serve(new Request(`http://localhost${path}`, { headers: { accept } }));
  expect((await get("/site/typo", "text/html")).status).toBe(404);
  expect([await get("/site/typo", "application/json"), await get("/api", "text/html")]).toEqual([undefined, undefined]);
});

test("without fallthrough, what a runtime passes beside the request is ignored", async () => {
  const response = await fetchHandler(memoryFS(TREE))(new Request("http://localhost/a.txt"), { env: true });
  expect(await response.text()).toBe("plain");
});
