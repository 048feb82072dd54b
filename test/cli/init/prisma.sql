-- A scheduling service as Prisma leaves it: quoted names, and a table with columns A and B for each implicit relation.
CREATE TABLE _prisma_migrations (id varchar PRIMARY KEY, checksum varchar NOT NULL);
CREATE TABLE "Team" (id serial PRIMARY KEY, name text NOT NULL);
CREATE TABLE "User" (id text PRIMARY KEY, "hashedPassword" text, "twoFactorSecret" text, "tokenCount" int);
CREATE TABLE "Account" (id text PRIMARY KEY, "userId" text NOT NULL REFERENCES "User", refresh_token text);
CREATE TABLE "VerificationToken" (identifier text NOT NULL, token text NOT NULL UNIQUE);
CREATE TABLE "Tag" (id serial PRIMARY KEY);
CREATE TABLE "_TagToUser" ("A" int NOT NULL REFERENCES "Tag", "B" text NOT NULL REFERENCES "User");
CREATE UNIQUE INDEX "_TagToUser_AB_unique" ON "_TagToUser" ("A", "B");
CREATE TABLE "_Follows" ("A" text REFERENCES "User", "B" text REFERENCES "User", PRIMARY KEY ("A", "B"));
CREATE TABLE "Booking" (
  id serial PRIMARY KEY, "ownerId" text NOT NULL REFERENCES "User", "assigneeId" text REFERENCES "User");
CREATE TABLE "ManagedOrganization" (
  "managedOrganizationId" int NOT NULL UNIQUE REFERENCES "Team", "managerOrganizationId" int NOT NULL REFERENCES "Team",
  UNIQUE ("managerOrganizationId", "managedOrganizationId"));
