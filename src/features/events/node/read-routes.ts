import type { Backend } from '../../../platform/backend.js';
import { backendService } from '../../../platform/backend-service.js';
import { entityClient } from '../../../platform/entities/entity.js';
import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { latestChanges, type RoutesByDeployment } from '../route-table.js';
import { type Route, ROUTES, type RouteTable } from '../routes.js';
import { readRoutePage } from './route-pages.js';

/** Turns a table into routes. It reads each page once. */
export class RouteReader {
  private pages = new Map<string, Promise<RoutesByDeployment>>();
  private last: { table: string; routes: Route[] } | undefined;

  constructor(private readonly blobs: BlobStore) {}

  /** The same list for as long as the table is the same. */
  async all(table: RouteTable): Promise<Route[]> {
    const text = JSON.stringify(table);
    if (this.last?.table === text) return this.last.routes;
    const layers = await this.layers(table);
    const routes = [...new Map(layers.flatMap((layer) => [...layer])).values()].flat();
    this.last = { table: text, routes };
    return routes;
  }

  async of(table: RouteTable, deployment: string): Promise<Route[]> {
    const layers = await this.layers(table);
    return layers.findLast((layer) => layer.has(deployment))?.get(deployment) ?? [];
  }

  /** Oldest first. */
  private async layers(table: RouteTable): Promise<RoutesByDeployment[]> {
    this.pages = new Map(table.pages?.map(({ id }) => [id, this.pages.get(id) ?? this.read(id)]));
    return [...(await Promise.all(this.pages.values())), latestChanges(table)];
  }

  private read(id: string): Promise<RoutesByDeployment> {
    const page = readRoutePage(this.blobs, id);
    page.catch(() => this.pages.delete(id));
    return page;
  }
}

const readerOf = backendService((backend) => new RouteReader(backend.blobs));

const readTable = async (backend: Backend): Promise<RouteTable> =>
  (await entityClient(backend, ROUTES).summary()) ?? { version: 1, routes: [] };

/** Needs no worker. The list is shared, so do not change it. */
export const readRoutes = async (backend: Backend): Promise<Route[]> => readerOf(backend).all(await readTable(backend));

export const readRoutesOf = async (backend: Backend, deployment: string): Promise<Route[]> =>
  readerOf(backend).of(await readTable(backend), deployment);
