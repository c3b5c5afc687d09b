import { EventEmitter } from 'node:events';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { z, ZodError } from 'zod';
import { snapshot } from '../../../src/core/futures/inputs.js';
import { TimeoutError } from '../../../src/core/states/errors.js';
import { fromBase64, toBase64 } from '../../../src/core/values/base64.js';
import { registerClass } from '../../../src/core/values/classes.js';
import { decodeValue } from '../../../src/core/values/decode.js';
import { digest } from '../../../src/util/digest.js';
import { encodeValue } from '../../../src/core/values/encode.js';
import { findChange } from '../../../src/core/values/find-change.js';
import { classOf } from '../../../src/core/values/instance-of.js';
import { readableJson } from '../../../src/core/values/readable-json.js';
import { maskError, revealed } from '../../../src/platform/secrets/revealed.js';

const travel = (value) => decodeValue(JSON.parse(JSON.stringify(encodeValue(value))));
const AS_RESULT = { task: 'query', isResult: true, root: 'result' };
/** As another process gets it, where the ids of classes mean nothing. */
const elsewhere = (json) => decodeValue(JSON.parse(JSON.stringify(json).replace(/"id":"\w+\./g, '"id":"other-')));
const returned = (value) => elsewhere(encodeValue(value, AS_RESULT));
const isInstance = (value, type, ...names) => value instanceof classOf(type, ...names);
const seeded = { seed: 1, numRuns: 500 };
const brief = { ...seeded, numRuns: 150 };

describe('a value', () => {
  test('of any kind comes back equal', () => {
    const kinds = {
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withTypedArray: true,
      withNullPrototype: true,
    };
    const key = fc.oneof(fc.string(), fc.constantFrom('$tenuto', '__proto__', 'value'));
    fc.assert(
      fc.property(fc.anything({ ...kinds, key }), (value) => void expect(travel(value)).toEqual(value)),
      seeded,
    );
  });

  test('that is plain JSON stands for itself', () => {
    const check = (text: string) => {
      const value = JSON.parse(text);
      expect(JSON.stringify(encodeValue(value))).toBe(JSON.stringify(value));
    };
    fc.assert(fc.property(fc.json(), check), seeded);
  });

  test('keeps its cycles and repeated references', () => {
    const date = new Date(1);
    const value = { map: new Map(), dates: [date, date], error: new Error('e') };
    value.map.set(value, value.dates);
    value.error.cause = value;
    const back = travel(value);
    expect([back.map.get(back) === back.dates, back.dates[0] === back.dates[1], back.error.cause === back]).toEqual([
      true,
      true,
      true,
    ]);
  });

  test('with the key __proto__ pollutes nothing', () => {
    const back = travel(JSON.parse('{"__proto__": {"polluted": 1}}'));
    expect([back.polluted, Object.keys(back)]).toEqual([undefined, ['__proto__']]);
  });

  test('that is an error travels even when a field of it cannot', () => {
    const shared = {};
    const error = Object.assign(new AggregateError([new TimeoutError('late')], 'all'), {
      socket: new WeakMap(),
      code: 5,
    });
    const [back, a, b] = travel([error, shared, shared]);
    expect(back).toBeInstanceOf(AggregateError);
    expect(back).toMatchObject({ socket: '[an instance of WeakMap]', code: 5, stack: error.stack });
    expect(back.errors[0]).toBeInstanceOf(TimeoutError);
    expect(a).toBe(b);
  });

  test('of a class with private fields travels by its own encode and decode', () => {
    class Secret {
      #when: Date;
      constructor(when: Date) {
        this.#when = when;
      }
      get when() {
        return this.#when;
      }
    }
    registerClass(Secret, { encode: (secret) => secret.when, decode: (when) => new Secret(when) });
    expect(travel(new Secret(new Date(3))).when).toEqual(new Date(3));
  });

  test('of a class that this side does not know passes through unchanged', () => {
    for (const kind of ['instance', 'custom']) {
      const encoded = { $tenuto: kind, value: { a: 1 }, class: 'Elsewhere' };
      expect(encodeValue(decodeValue(encoded))).toEqual(encoded);
    }
  });

  test.each([
    [{ a: [Symbol()] }, 'value.a[0] is a symbol'],
    [
      { 'a b': new (class Pool {})() },
      'value["a b"] is an instance of Pool. Pass plain data, or call registerClass(Pool)',
    ],
    [new (class Registry extends Map {})(), 'an instance of Registry'],
    [new (class Stack extends Array {})(), 'an instance of Stack'],
    [new Map([['k', Promise.resolve()]]), 'value.k is a promise'],
    [Array.from({ length: 600 }).reduce((inner) => [inner], []), 'nested over 500 levels deep'],
  ])('that cannot travel is refused: %#', (value, message) => expect(() => encodeValue(value)).toThrow(message));

  test('is shown as ordinary JSON', () => {
    const cycle = { map: new Map([['a', NaN]]), pairs: new Map([[1, 2n]]), bytes: Buffer.from('hi') };
    expect(readableJson(Object.assign(cycle, { cycle }))).toEqual({
      map: { a: 'NaN' },
      pairs: [[1, '2']],
      bytes: 'aGk=',
      cycle: '[Circular]',
    });
  });
});

describe("an array's named fields", () => {
  test('arrive, whatever its items and holes', () => {
    const fields = fc.dictionary(fc.constantFrom('index', '$tenuto', '-1', '01', '1.5', 'value'), fc.jsonValue());
    const check = (items, named) => {
      const array = Object.assign(items.slice(), named);
      const back = travel(snapshot([array, array]));
      expect([...back[0]]).toEqual([...items]);
      for (const name of Object.keys(named)) expect(back[0][name]).toEqual(named[name]);
      expect(back[1]).toBe(back[0]);
      expect(encodeValue(array, { isJournalKey: true })).toEqual(encodeValue(items));
    };
    fc.assert(fc.property(fc.sparseArray(fc.jsonValue(), { maxLength: 5 }), fields, check), brief);
  });

  test('include those of a match, and a function among them throws only when it is called', () => {
    const back = travel(Object.assign(/(?<year>\d{4})/d.exec('in 2024'), { next() {} }));
    expect([back.groups.year, back.index, back.indices.groups.year]).toEqual(['2024', 3, [3, 7]]);
    expect(() => back.next()).toThrow('value.next is a function');
  });
});

describe('an error of a class that is not registered', () => {
  const declare = () => {
    class HttpError extends Error {
      status = 404;
      isMissing() {
        return this.status === 404;
      }
    }
    return { HttpError, NotFound: class NotFound extends HttpError {} };
  };

  test('is an instance of just the classes that it was, after any number of hops', () => {
    const tree = (parents: number[]) => {
      const types = [Error, TypeError, TimeoutError];
      for (const [index, parent] of parents.entries()) {
        const name = `Class${index}`;
        types.push({ [name]: class extends types[parent % types.length] {} }[name]);
      }
      return types;
    };
    const check = (parents: number[], picks: number[], hops: number) => {
      const [there, here] = [tree(parents), tree(parents)];
      const error = new (there.at(-1))('thrown');
      let back = error;
      for (let hop = 0; hop < hops; hop++) back = elsewhere(encodeValue(back));
      for (const at of picks.map((pick) => pick % here.length)) {
        expect(back instanceof here[at]).toBe(error instanceof there[at]);
      }
    };
    const numbers = fc.array(fc.nat(), { minLength: 1 });
    fc.assert(fc.property(numbers, numbers, fc.integer({ min: 1, max: 3 }), check), brief);
  });

  test('has its methods once it has been tested, and names the method until then', () => {
    const back = returned(new (declare().NotFound)('no user'));
    expect([back.constructor.name, String(back)]).toEqual(['NotFound', 'Error: no user']);
    expect(() => back.isMissing()).toThrow('Cannot use isMissing(). The error is an instance of NotFound');
    expect(back instanceof declare().HttpError && back.isMissing()).toBe(true);
  });

  test('is known to a flow even if its class is a function', () => {
    function OldError() {}
    OldError.prototype = Object.create(Error.prototype, { constructor: { value: OldError } });
    expect(isInstance(returned(new OldError()), OldError)).toBe(true);
  });

  test('is not taken for another class of its name', () => {
    const [first, second] = [declare(), declare()];
    const error = new first.NotFound();
    expect([travel(error) instanceof second.NotFound, travel(error) instanceof first.NotFound]).toEqual([false, true]);
    expect(returned(error) instanceof class NotFound extends Error {}).toBe(false);
    expect(() => isInstance(returned(error), second.NotFound, 'NotFound')).toThrow('two classes have that name');
    expect(() => returned(error) instanceof class HttpError extends Error {}).toThrow('but other methods');
    const fromLibrary = Object.assign(new first.HttpError(), { stack: 'Error\n    at /app/node_modules/a/a.js:1:1' });
    expect(() => isInstance(returned(fromLibrary), second.HttpError, '', 'HttpError')).toThrow('a library threw it');

    registerClass(second.NotFound, { name: 'MyNotFound' });
    expect(isInstance(returned(error), second.NotFound, 'NotFound')).toBe(false);
    expect(isInstance(returned(new second.NotFound()), second.NotFound, 'NotFound')).toBe(true);
    expect(isInstance(returned(new second.NotFound()), first.NotFound, 'NotFound')).toBe(false);
  });

  test('is not taken for the class of an unrelated package', () => {
    const thrownIn = (...packages) => {
      const frames = packages.map((name) => `\n    at f (/app/node_modules/.pnpm/x/node_modules/${name}/a.js:1:1)`);
      return returned(Object.assign(new (declare().HttpError)(), { stack: `Error${frames.join('')}` }));
    };
    const test = (error) => isInstance(error, declare().HttpError, '', '', '@db/driver @db/protocol');
    expect([thrownIn('@db/protocol'), thrownIn('plugin', '@db/driver'), thrownIn()].map(test)).toEqual([
      true,
      true,
      true,
    ]);
    expect(() => test(thrownIn('@db/other'))).toThrow('it was thrown in another package, @db/other');
  });

  test('is known to a script if it is a DOMException, or its class is a function of this process', () => {
    function OldError() {}
    OldError.prototype = Object.create(Error.prototype, { constructor: { value: OldError } });
    expect([travel(new OldError()) instanceof OldError, travel(new Error()) instanceof OldError]).toEqual([
      true,
      false,
    ]);
    const back = returned(new DOMException('late'));
    expect([back instanceof DOMException, String(back), back.code]).toEqual([true, 'Error: late', 0]);
  });

  test('prints as its class does, before any test and after any number of hops', () => {
    class Refused extends Error {
      code = 7;
      toString() {
        return `E${this.code} ${this.message}`;
      }
      toJSON() {
        return { error: { code: this.code, message: this.message } };
      }
    }
    const back = returned(new Refused('no'));
    expect([`${back}`, JSON.stringify(back)]).toEqual(['E7 no', '{"error":{"code":7,"message":"no"}}']);
    back.message = 'load: no';
    const again = returned(back);
    expect([`${again}`, again.toJSON().error.message]).toEqual(['E7 load: no', 'load: no']);
    again.code = 8;
    expect(again instanceof Refused && `${again}`).toBe('E8 load: no');
  });

  test("has zod's flatten and format", () => {
    const schema = z.object({ a: z.object({ b: z.string() }), c: z.union([z.object({ d: z.number() }), z.null()]) });
    const { error } = schema.safeParse({ a: {}, c: {} });
    const uses = (each) => [each.flatten(), each.format(), each.flatten(({ code }) => code), String(each)];
    expect(uses(returned(returned(error)))).toEqual(uses(error));
  });

  test("keeps a response's headers, and not a request's credentials", () => {
    class Headers {
      'retry-after' = '3';
      'set-cookie' = ['hunter2'];
    }
    const config = { url: '/a', auth: { password: 'hunter2' }, headers: { Authorization: 'hunter2' }, validate() {} };
    const error = Object.assign(new Error('429'), { config, response: { headers: new Headers() } });
    error.toJSON = () => ({ status: 429, config: { ...config, socket: 'hunter2' } });
    expect(JSON.stringify(encodeValue(error, AS_RESULT))).not.toContain('hunter2');
    const back = returned(error);
    expect([back.config.url, back.response.headers['retry-after'], back.toJSON()]).toEqual([
      '/a',
      '3',
      { status: 429, config: '[a value that could not travel]' },
    ]);
  });

  test('keeps the fields that are not enumerable, and what its getters gave', () => {
    const { error } = z.number().safeParse('x');
    const back = travel(travel(error));
    expect([back instanceof ZodError, back.issues, Object.keys(back)]).toEqual([true, error.issues, []]);
    expect(travel(new DOMException('late', 'AbortError'))).toMatchObject({ name: 'AbortError', code: 20 });
  });

  test('of a task leaves its credentials behind, and keeps its other fields', () => {
    const kept = { details: { password: 'too short' }, args: ['--all'], token: { type: 'comma' }, status: 401 };
    const error = Object.assign(new Error('Denied'), kept, {
      password: 'hunter2',
      options: { headers: { authorization: 'hunter2', accept: 'text/csv' } },
      config: { auth: { password: 'hunter2' } },
      request: { headers: new Map([['Cookie', 'hunter2']]) },
      cause: Object.assign(new Error('Expired'), { token: { access_token: 'hunter2' } }),
    });
    Object.defineProperties(error, {
      apiKey: { value: 'hunter2' },
      toJSON: { value: () => ({ list: [['cookie', 'hunter2']], map: new Map([['cookie', 'hunter2']]) }) },
    });
    expect(JSON.stringify(encodeValue(error, AS_RESULT))).not.toContain('hunter2');
    expect(returned(error)).toMatchObject({
      ...kept,
      password: '[a credential]',
      options: { headers: { authorization: '[a credential]', accept: 'text/csv' } },
    });
    expect(travel(error).password).toBe('hunter2');
  });

  test("of a task leaves out a query's hidden values", () => {
    const hidden = { query: { value: 'select $1' }, parameters: { value: ['ann'] }, args: { value: ['ann'] } };
    const back = returned(Object.defineProperties(new Error('Failed'), hidden));
    expect([back.query, back.parameters, back.args]).toEqual(['select $1', undefined, undefined]);
  });

  test("of a task keeps zod's messages on fields that are named like credentials", () => {
    const { error } = z.object({ headers: z.object({ cookie: z.string() }) }).safeParse({ headers: {} });
    const back = returned(error);
    expect([back.format(), back.issues]).toEqual([error.format(), error.issues]);
  });

  test('gives away no secret through a getter', () => {
    class Denied extends Error {
      get header() {
        return 'Bearer hunter2-hunter2';
      }
      toString() {
        return 'Denied hunter2-hunter2';
      }
    }
    revealed.add('hunter2-hunter2');
    const back = travel(maskError(new Denied()));
    revealed.clear();
    expect([back.header, String(back)]).toEqual(['Bearer ********', 'Denied ********']);
  });

  test('has the cache key and the journal key that 0.1.0 gave it', () => {
    const error = Object.defineProperty(new (declare().NotFound)('m'), 'hidden', { value: {} });
    const key = '{"$tenuto":"Error","value":{"status":404},"name":"Error","message":"m","base":"Error"}';
    delete error.stack;
    for (const value of [error, travel(error)]) {
      expect(JSON.stringify(encodeValue(value, { sortKeys: true }))).toBe(key);
      expect(JSON.stringify(encodeValue(value, { isJournalKey: true }))).toBe(key);
    }
  });
});

describe("a library's object in a task's result", () => {
  /** Made as decimal libraries make theirs: a replaced prototype, and the class as a field. */
  function amountClass() {
    function Amount(cents) {
      this.constructor = Amount;
      this.cents = cents;
    }
    Amount.prototype = {
      plus(cents) {
        return new this.constructor(this.cents + cents);
      },
      valueOf() {
        return this.cents;
      },
      toString() {
        return `${this.cents}c`;
      },
      toJSON() {
        return String(this);
      },
    };
    return Amount;
  }
  class Rows {
    rows = [{ id: 1 }];
    parsers = [Number];
    socket = Object.assign(new EventEmitter(), { token: 'hunter2' });
    ready = Promise.resolve();
    constructor() {
      Object.defineProperty(this, 'password', { value: 'hunter2' });
    }
    get first() {
      return this.rows[0];
    }
  }

  test('gives its data, whatever that is, and travels on in a result unchanged', () => {
    class Box {
      open() {}
    }
    const check = (data) => {
      const box = Object.assign(new Box(), { data });
      const back = returned([box, Object.assign(new Box(), { box, data })]);
      const again = elsewhere(encodeValue(back, { isResult: true }));
      for (const [first, second] of [back, again]) {
        expect(first.data).toEqual(data);
        expect([second.box === first, Object.is(second.data, first.data)]).toEqual([true, true]);
        expect(() => second.open()).toThrow('result[1] in the result of task "query" is an instance of Box');
      }
    };
    fc.assert(fc.property(fc.anything({ withMap: true, withDate: true, withBigInt: true }), check), brief);
  });

  test.each([
    ['a method', (amount) => amount.plus(1)],
    ['arithmetic', (amount) => amount * 2],
    ['String', String],
    ['JSON.stringify', JSON.stringify],
    ['passing it on', (amount) => encodeValue([amount])],
  ])('throws on %s, with a line that mends it', (name, use) => {
    const Amount = amountClass();
    const value = { total: new Amount(5) };
    expect(() => use(returned(value).total)).toThrow(
      /result\.total in the result of task "query".*: registerClass\(Amount\)$/,
    );
    expect(isInstance(returned(value).total, Amount)).toBe(true);
    expect(readableJson(returned(value))).toEqual({ total: { cents: 5 } });
    registerClass(Amount, { name });
    expect(use(returned(value).total)).toEqual(use(value.total));
  });

  test('leaves behind code, connections and hidden fields, which throw when they are used', () => {
    expect(JSON.stringify(encodeValue(new Rows(), AS_RESULT))).not.toContain('hunter2');
    const once = returned(new Rows());
    for (const back of [once, elsewhere(encodeValue(once, { isResult: true }))]) {
      expect(back.rows).toEqual([{ id: 1 }]);
      expect(() => back.parsers[0]('1')).toThrow('result.parsers[0] in the result of task "query" is a function');
      expect(() => back.socket.token).toThrow(
        'result.socket in the result of task "query" is an instance of EventEmitter',
      );
      expect(() => back.ready.catch).toThrow('is a promise');
      expect(() => back.password).toThrow('result.password in the result of task "query" is a hidden field');
      expect(() => back.first).toThrow('Cannot use first.');
    }
  });

  const hops = (value) => {
    const once = returned(value);
    return [once, returned(once), elsewhere(encodeValue(once, { isResult: true }))];
  };

  test('gives the data of a plain object, without its code and its request', async () => {
    const response = {
      status: 200,
      data: { token: 'wanted', rows: [{ id: 1, close() {} }] },
      config: { url: '/hooks/hunter2', headers: { 'X-Custom': 'hunter2' }, transform: [String] },
      request: Object.assign(new EventEmitter(), { buffer: 'hunter2' }),
      stream: { ready: Promise.resolve(), timer: setTimeout(() => undefined, 0, 'hunter2'), read() {} },
    };
    expect(JSON.stringify(encodeValue(response, AS_RESULT))).not.toContain('hunter2');
    for (const back of hops(response)) {
      expect(JSON.stringify(back.data)).toBe(JSON.stringify(response.data));
      expect(() => back.data.rows[0].close()).toThrow('result.data.rows[0].close in the result of task "query"');
      expect(() => back.config.url).toThrow('result.config in the result of task "query" is a request');
      expect(() => encodeValue([back.data])).toThrow('result.data.rows[0].close in the result of task "query"');
      await expect(async () => await back.stream.ready).rejects.toThrow('is a promise');
    }
  });

  test('leaves behind what is named like a credential, but not in the data that it fetched', () => {
    class Client {
      apiKey = 'hunter2';
      nextPageToken = 'next';
      rows = [{ password: 'hash' }];
      options = { proxy: { host: 'h', 'Proxy-Authorization': 'hunter2' } };
    }
    const value = { client: new Client(), plain: { id: 1, secret: 'hunter2', kind: Symbol(), renew() {} } };
    expect(JSON.stringify(encodeValue(value, AS_RESULT))).not.toContain('hunter2');
    for (const { client, plain } of hops(value)) {
      expect([client.nextPageToken, client.rows, client.options.proxy.host]).toEqual([
        'next',
        [{ password: 'hash' }],
        'h',
      ]);
      expect(() => client.apiKey).toThrow(
        'result.client.apiKey in the result of task "query" is named like a credential',
      );
      expect(() => ({ ...client.options.proxy })).toThrow('result.client.options.proxy["Proxy-Authorization"]');
      expect(() => plain.kind).toThrow('is a symbol');
      expect(() => encodeValue(plain)).toThrow('arrived without some of its fields');
      const described = { id: 1, secret: '[a credential]', kind: '[a symbol]', renew: '[a function]' };
      expect([readableJson(plain), encodeValue(plain, { lenient: true })]).toEqual([described, described]);
    }
  });

  test('leaves behind a credential in a Map or a list of pairs among its settings', () => {
    const pairs = () => [
      ['accept', 'text/csv'],
      ['Authorization', 'hunter2'],
    ];
    class HeaderMap extends Map {}
    class Reply {
      headers = new Map(pairs());
      defaults = { headers: pairs(), more: new HeaderMap(pairs()), columns: ['password', 'name'] };
      rawHeaders = pairs().flat();
      rows = [['token', 'wanted']];
    }
    expect(JSON.stringify(encodeValue(new Reply(), AS_RESULT))).not.toContain('hunter2');
    for (const { headers, defaults, rows } of hops(new Reply())) {
      expect([headers.get('accept'), defaults.headers[0], defaults.columns, rows]).toEqual([
        'text/csv',
        ['accept', 'text/csv'],
        ['password', 'name'],
        [['token', 'wanted']],
      ]);
      expect(() => `${headers.get('Authorization')}`).toThrow('result.headers.Authorization in the result of task');
      expect(() => `${defaults.headers[1][1]}`).toThrow('a credential');
    }
  });

  test('gives the status of a fetch Response', () => {
    for (const back of hops(new Response('late', { status: 504 }))) {
      expect([back.status, back.ok]).toEqual([504, false]);
      expect(() => back.text()).toThrow('Cannot use text(). The result of task "query" is an instance of');
    }
  });

  test('keeps the items of a collection', () => {
    class List extends Array {}
    class Index extends Map {}
    class Tags extends Set {}
    const list = Object.defineProperty(List.of(1, 2), 'count', { value: 2 });
    const back = elsewhere(encodeValue(returned([list, new Index([['a', list]]), new Tags('x')]), { isResult: true }));
    expect([back[0].map(String), back[0].count, back[1].get('a') === back[0], [...back[2]]]).toEqual([
      ['1', '2'],
      2,
      true,
      ['x'],
    ]);
  });

  test('asks for a line that works if it has parts of other classes, or a minified name', () => {
    class Zone {}
    class Moment {
      zone = new Zone();
      format() {}
    }
    class M {
      at = new Date(0);
      format() {}
    }
    expect(() => returned(new Moment()).format()).toThrow('registerClass(Moment, { encode:');
    expect(() => returned(new M()).format()).toThrow("registerClass(anInstance.constructor, { name: 'AName' })");
  });

  test('with private fields asks for encode and decode', () => {
    class Token {
      id = 1;
      #text = 'x';
      reveal() {
        return this.#text;
      }
    }
    expect(() => returned(new Token()).reveal()).toThrow('registerClass(Token, { encode:');
  });

  test.each([{}, { encode: Number, decode: Object }])(
    'of a class that only tasks have is as loud, and reaches them: %#',
    (options) => {
      const Amount = amountClass();
      const name = `NodeOnly${Object.keys(options).length}`;
      registerClass(Amount, { ...options, name });
      const rename = (json, from, to) => JSON.parse(JSON.stringify(json).replaceAll(from, to));
      const inFlow = decodeValue(rename(encodeValue(new Amount(5), AS_RESULT), name, 'Unknown'));
      expect(() => String(inFlow)).toThrow('The class is registered, but not here');
      expect(Number(decodeValue(rename(encodeValue(inFlow), 'Unknown', name)))).toBe(5);
    },
  );
});

describe('a change to a decoded value', () => {
  test('is never found where there is none', () => {
    const kinds = {
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withNullPrototype: true,
      withSparseArray: true,
      withTypedArray: true,
    };
    const key = fc.oneof(fc.string(), fc.constantFrom('$tenuto', '__proto__', 'constructor'));
    const check = (value) => {
      const encoded = encodeValue([value, value]);
      expect(findChange(decodeValue(encoded), encoded)).toBeUndefined();
    };
    fc.assert(fc.property(fc.anything({ ...kinds, key }), check), seeded);
  });

  test.each([
    [(row) => (row.tier = 'gold'), ['tier']],
    [(row) => delete row.id, ['id']],
    [(row) => row.list.push(3), ['list']],
    [(row) => row.list.sort(), ['list', 0]],
    [(row) => row.map.set('a', 2), ['map']],
    [(row) => row.when.setTime(2), ['when']],
    [(row) => row.bytes.fill(1), ['bytes']],
    [(row) => row.long.fill(1, -1), ['long', 49_999]],
  ])('is found: %#', (change, path) => {
    const encoded = encodeValue({
      id: 1,
      list: [2, 1],
      map: new Map([['a', 1]]),
      when: new Date(1),
      bytes: Buffer.alloc(2),
      long: Array(50_000).fill(0),
    });
    const row = decodeValue(encoded);
    change(row);
    expect(findChange(row, encoded)).toEqual(path);
  });
});

test("base64 agrees with Node's", () => {
  const check = (bytes: Uint8Array) => {
    expect(toBase64(bytes)).toBe(Buffer.from(bytes).toString('base64'));
    expect(fromBase64(toBase64(bytes))).toEqual(bytes);
  };
  fc.assert(fc.property(fc.uint8Array(), check), seeded);
});

test('similar inputs have different digests', () => {
  const digests = Array.from({ length: 200_000 }, (_, n) => digest(`["a long and common prefix",${n}]`));
  expect(new Set(digests).size).toBe(digests.length);
});
