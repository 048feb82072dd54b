import pluralize from "pluralize";
import { expect, test } from "vitest";
import { pluralOf, singularOf } from "../../src/model/names/inflect.js";
import { camelCase, wordsOf } from "../../src/model/names/words.js";

test.each([
  ["unit_price", "unitPrice"],
  ["unit price", "unitPrice"],
  ["UNIT_PRICE", "unitPrice"],
  ["UnitPrice", "unitPrice"],
  ["OrderID", "orderId"],
  ["userIDs", "userIds"],
  ["HTMLBody", "htmlBody"],
  ["address_1", "address1"],
  ["sha256sum", "sha256sum"],
  ["2nd", "_2nd"],
  ["__typename", "typename"],
  ["__proto__", "proto"],
  ["Straße", "strasse"],
  ["prénom", "prenom"],
  ["pre\u0301nom", "prenom"],
  ["数", "u6570"],
  ["?", "u003f"],
])("%s is the field %s", (name, field) => {
  expect(camelCase(wordsOf(name))).toBe(field);
});

test.each(
  `post:posts category:categories address:addresses status:statuses person:people child:children analysis:analyses
   movie:movies cookie:cookies cache:caches schema:schemas index:indexes sku:skus menu:menus alias:aliases bias:biases
   axis:axes leave:leaves shelf:shelves database:databases release:releases warehouse:warehouses quiz:quizzes t1:t1s
   criterion:criteria`
    .split(/\s+/)
    .map((pair) => pair.split(":")),
)("one %s, many %s", (singular, plural) => {
  expect([singularOf(plural), singularOf(singular), pluralOf(singular)]).toEqual([singular, singular, plural]);
});

test.each("metadata data media news series staff sms dns me pos basis".split(" "))("%s has no plural", (word) => {
  expect([singularOf(word), pluralOf(word)]).toEqual([word, word]);
});

test("the corrections do not reach other users of the inflector", () => {
  expect(pluralize.plural("schema")).toBe("schemata");
});
