/** Tenuto's search attributes, and their types. */
export const SEARCH_ATTRIBUTES = {
  TenutoState: 'KEYWORD',
  TenutoStateName: 'KEYWORD',
  TenutoRunName: 'KEYWORD',
  TenutoDeployment: 'KEYWORD',
  TenutoTags: 'KEYWORD_LIST',
} as const;
