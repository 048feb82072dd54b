-- A shop as Django leaves it: tables named <app>_<model>, and a table for each ManyToManyField.
CREATE TABLE django_migrations (id bigserial PRIMARY KEY, app varchar NOT NULL);
CREATE TABLE django_content_type (id serial PRIMARY KEY, model varchar NOT NULL);
CREATE TABLE django_session (session_key varchar PRIMARY KEY, session_data text NOT NULL);
CREATE TABLE auth_user (id serial PRIMARY KEY, username varchar NOT NULL UNIQUE, password varchar NOT NULL);
CREATE TABLE auth_group (id serial PRIMARY KEY, name varchar NOT NULL);
CREATE TABLE auth_permission (id serial PRIMARY KEY, content_type_id int NOT NULL REFERENCES django_content_type);
CREATE TABLE auth_user_groups (
  id bigserial PRIMARY KEY, user_id int NOT NULL REFERENCES auth_user, group_id int NOT NULL REFERENCES auth_group,
  UNIQUE (user_id, group_id));
CREATE TABLE shop_category (id bigserial PRIMARY KEY, parent_id bigint REFERENCES shop_category);
CREATE TABLE blog_category (id bigserial PRIMARY KEY);
CREATE TABLE shop_product (id bigserial PRIMARY KEY, category_id bigint REFERENCES shop_category);
CREATE TABLE shop_order (
  id bigserial PRIMARY KEY, customer_id int NOT NULL REFERENCES auth_user, approved_by_id int REFERENCES auth_user);
CREATE TABLE shop_orderitem (
  id bigserial PRIMARY KEY, order_id bigint NOT NULL REFERENCES shop_order,
  product_id bigint NOT NULL REFERENCES shop_product, quantity int NOT NULL);
CREATE TABLE shop_review (
  id bigserial PRIMARY KEY, product_id bigint NOT NULL REFERENCES shop_product,
  user_id int NOT NULL REFERENCES auth_user, body text NOT NULL, UNIQUE (product_id, user_id));
CREATE TABLE shop_product_watchers (
  id bigserial PRIMARY KEY, product_id bigint NOT NULL REFERENCES shop_product,
  user_id int NOT NULL REFERENCES auth_user, UNIQUE (product_id, user_id));
CREATE TABLE shop_product_accessories (
  id bigserial PRIMARY KEY, from_product_id bigint NOT NULL REFERENCES shop_product,
  to_product_id bigint NOT NULL REFERENCES shop_product, UNIQUE (from_product_id, to_product_id));
