import { type Route, ROUTES_LEASE_MS } from '../routes.js';
import { Router } from '../router.js';

/** From this age on, a use of the routes renews them in the background, so that a busy process never waits. */
const RENEW_AFTER_MS = ROUTES_LEASE_MS * 0.7;

/** A process's copy of the routes. Its age counts from when it was asked for. An idle process asks for nothing. */
export class RouteCache {
  private known?: { askedAt: number; router: Router };
  private reading?: { askedAt: number; router: Promise<Router> };
  private built?: { routes: Route[]; router: Router };

  constructor(private readonly read: () => Promise<Route[]>) {}

  /** The routes, if they are cached and their lease has not expired. */
  peek(): Router | undefined {
    const age = performance.now() - (this.known?.askedAt ?? -Infinity);
    if (age >= ROUTES_LEASE_MS) return undefined;
    if (age >= RENEW_AFTER_MS && !this.reading) void this.renew();
    return this.known!.router;
  }

  async get(): Promise<Router> {
    const { reading } = this;
    const isFresh = reading && performance.now() - reading.askedAt < ROUTES_LEASE_MS;
    return this.peek() ?? (isFresh ? reading.router : this.renew());
  }

  private routerOf(routes: Route[]): Router {
    if (this.built?.routes !== routes) this.built = { routes, router: new Router(routes) };
    return this.built.router;
  }

  private renew(): Promise<Router> {
    const askedAt = performance.now();
    const reading = { askedAt, router: this.read().then((routes) => this.routerOf(routes)) };
    this.reading = reading;
    void reading.router
      .then(
        (router) => {
          if (askedAt > (this.known?.askedAt ?? -Infinity)) this.known = { askedAt, router };
        },
        // Whoever needs the routes waits for them, and so gets the error.
        () => {},
      )
      .finally(() => {
        if (this.reading === reading) this.reading = undefined;
      });
    return reading.router;
  }
}
