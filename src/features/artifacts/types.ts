import type { Json } from '../../util/json.js';

export const ARTIFACT_TYPES = ['markdown', 'table', 'link', 'image', 'progress'] as const;

/** The five kinds of artifact. */
export type ArtifactType = (typeof ARTIFACT_TYPES)[number];

/** An artifact as a list shows it: plain JSON, without its content. */
export interface ArtifactSummary {
  /** What the function that created it returned. */
  id: string;
  /** Which kind it is. */
  type: ArtifactType;
  /** Artifacts with the same key are versions of one another. */
  key?: string;
  /** A note for people, in Markdown. */
  description?: string;
  /** For a progress artifact: the percentage, from 0 to 100. */
  progress?: number;
  /** When it was first stored, in ISO 8601. */
  created: string;
  /** When it was last stored, in ISO 8601. */
  updated: string;
  /** The flow run that made it. Absent outside any flow. */
  flowRunId?: string;
  /** The name of that run's flow. */
  flowName?: string;
  /** The task run that made it. Absent if the flow itself did. */
  taskRunId?: string;
  /** The name of that task run. */
  taskRunName?: string;
}

/** An artifact with its content. */
export interface Artifact extends ArtifactSummary {
  /** The Markdown, the table as it was given, the address of the link or image, or the percentage. */
  data: Json;
  /** For a link: the text that stands for it. */
  linkText?: string;
}

/** Which artifacts to list. One must meet every condition. */
export interface ArtifactFilter {
  /** Only the versions of this key. */
  key?: string;
  /** Only those that this flow run and its tasks made, with or without a key. */
  flowRunId?: string;
  /** Only those of this kind. */
  type?: ArtifactType;
  /** Every version, and those without a key too. Default: the latest version of each key. */
  all?: boolean;
  /** Default: 100. */
  limit?: number;
}

/** What the creator of an artifact gives, once it is checked. */
export type ArtifactContent = Pick<Artifact, 'type' | 'key' | 'description' | 'data' | 'linkText'>;

export interface ProgressUpdate {
  id: string;
  progress: number;
  description?: string | undefined;
}

/** The options that every kind of artifact takes. */
export interface ArtifactOptions {
  /** Lowercase letters, digits and dashes. Makes it a version of that key, which outlives its run. */
  key?: string;
  /** A note for people, in Markdown. At most 4,000 characters. */
  description?: string;
}
