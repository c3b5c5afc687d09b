/* How a task declares the assets that it makes or reads. */

export interface AssetProperties {
  /** A name for people. The key stays the identity. */
  name?: string;
  /** Free text on what the asset holds. */
  description?: string;
  /** The people or teams who answer for it. */
  owners?: readonly string[];
  /** A link to the asset or its documentation. */
  url?: string;
}

export interface AssetDescription extends AssetProperties {
  /** A URI, such as `s3://bucket/data.csv`. */
  key: string;
}

/** An asset's key, or its key with properties. */
export type Asset = string | AssetDescription;

/** One asset, several, or a function that computes them from a call's arguments. */
export type Assets<Args extends readonly unknown[] = unknown[]> =
  Asset | readonly Asset[] | ((call: { args: Args }) => Asset | readonly Asset[]);
