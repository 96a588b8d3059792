SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA released;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE released.dmp_attestations (
    peer text NOT NULL,
    verdict text NOT NULL
);
CREATE TABLE released.dmp_credentials (
    "position" bigint NOT NULL,
    id text NOT NULL,
    body text NOT NULL,
    keep_until bigint NOT NULL
);
CREATE TABLE released.dmp_dht_contacts (
    node_id text NOT NULL,
    address text NOT NULL,
    saved_at bigint NOT NULL
);
CREATE TABLE released.dmp_dht_pins (
    cid text NOT NULL,
    name text NOT NULL,
    hash text NOT NULL
);
CREATE TABLE released.dmp_dht_values (
    key text NOT NULL,
    type text NOT NULL,
    signer text NOT NULL,
    payload text NOT NULL,
    issued_at bigint NOT NULL,
    expires_at bigint NOT NULL,
    source text NOT NULL
);
CREATE TABLE released.dmp_meta (
    key text NOT NULL,
    value text NOT NULL
);
CREATE TABLE released.dmp_migrations (
    id integer NOT NULL,
    name character varying(255),
    batch integer,
    migration_time timestamp with time zone
);
CREATE SEQUENCE released.dmp_migrations_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE released.dmp_migrations_id_seq OWNED BY released.dmp_migrations.id;
CREATE TABLE released.dmp_migrations_lock (
    index integer NOT NULL,
    is_locked integer
);
CREATE SEQUENCE released.dmp_migrations_lock_index_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE released.dmp_migrations_lock_index_seq OWNED BY released.dmp_migrations_lock.index;
CREATE TABLE released.dmp_records (
    "position" bigint NOT NULL,
    name text NOT NULL,
    hash text NOT NULL,
    value text,
    expires_at bigint NOT NULL,
    keep_until bigint NOT NULL,
    clock bigint NOT NULL,
    origin text NOT NULL,
    writer text NOT NULL
);
CREATE TABLE released.dmp_seen (
    public_key text NOT NULL,
    endpoint text NOT NULL,
    wires text NOT NULL,
    first_seen bigint NOT NULL,
    received_at bigint NOT NULL,
    answered_at bigint NOT NULL,
    revision bigint DEFAULT '0'::bigint NOT NULL,
    descriptor text
);
ALTER TABLE ONLY released.dmp_migrations ALTER COLUMN id SET DEFAULT nextval('released.dmp_migrations_id_seq'::regclass);
ALTER TABLE ONLY released.dmp_migrations_lock ALTER COLUMN index SET DEFAULT nextval('released.dmp_migrations_lock_index_seq'::regclass);
INSERT INTO released.dmp_attestations VALUES ('6941b4690218f5c17d669a130ffe63384481e0e906850b6e0ddefd6034b58f48http://127.1:20702', '{"publicKey":"6941b4690218f5c17d669a130ffe63384481e0e906850b6e0ddefd6034b58f48","endpoint":"http://127.1:20702","result":"passed","build":"c1e334139ed0c05bd7a9b903349640bc526389996009515544663422179043ed","checkedAt":1798122753482,"failures":0}');
INSERT INTO released.dmp_credentials VALUES (1841277697655808, '4b657d20668f3e33', '{"id":"4b657d20668f3e33","subject":"alice@mesh.test","issuedAt":1798122751,"expiresAt":1805898751,"revokedAt":0,"publicKey":"0dbd5cc854a10fbfcfb779921541ab3cb8a46dee3e4188ff5ad6d7f3d6578676","challenge":"6b2d2d3b58ad70c20c891663dbc912e260dde5ce1cac02aab566a5fdbf492af4","kind":"token","tokenHash":"2a7e53b11a652c84dbb0b75080522854d5407a0212b877101d899de0169f4d57","rate":{"perSecond":10,"burst":50}}', 1808490751000);
INSERT INTO released.dmp_credentials VALUES (1841277698589696, 'd41a9e011c3c936a', '{"id":"d41a9e011c3c936a","subject":"bob@mesh.test","issuedAt":1798122752,"expiresAt":1805898752,"revokedAt":0,"publicKey":"c6dd1ed70e1638e8bf8778869b6abae085e286422101583f9a0d52c6ef63f238","challenge":"6b2d2d3ce0e5e560e26ded5aefefe5dfb938ac4f1c95a029dca45129a287ad99","mailbox":"355acc376708","kind":"tsig","keyName":"bob-c6dd1ed7-60dc3b.mesh.test","algorithm":"hmac-sha256","secret":"3fbe0ed9b7b455f57f494b4e3e7157a7dc776ae991972786370dbc9a5a02691e","scopes":["_dnsmesh-claim-*.mesh.test","_dnsmesh-claim-c6dd1ed70e1638e8.mesh.test","chunk-*-*.mesh.test","claim-*.mb-*.mesh.test","id-81b637d8fcd2.mesh.test","id-81b637d8fcd2c6da.mesh.test","mb-355acc376708.mesh.test","slot-*.mb-*.mesh.test"]}', 1808490752000);
INSERT INTO released.dmp_credentials VALUES (1841277698614272, 'ceb467eb8eeb108b', '{"id":"ceb467eb8eeb108b","subject":"mallory@mesh.test","issuedAt":1798122752,"expiresAt":1805898752,"revokedAt":1798122752,"publicKey":"f23905f0aac0212420e5e1b161eaa394b792969431b1c2580ae12303f8c4f09d","challenge":"6b2d2d3cb7c6f73e44e81fa49647b7930e3ff07ccf7fa1d83291789851ed7017","kind":"token","tokenHash":"a1441d5e99492793180b9e1d3db7675e75e4996a6262c0e26c880713b9833a39","rate":{"perSecond":10,"burst":50}}', 1808490752000);
INSERT INTO released.dmp_dht_contacts VALUES ('ed25519:aUG0aQIY9cF9ZpoTD_5jOESB4OkGhQtuDd79YDS1j0g', '{"endpoints":["http://127.0.0.1:20702"]}', 1798122753207);
INSERT INTO released.dmp_dht_pins VALUES ('blake3:2c1ed0863507542e411fbc08bf79c4556eaa8151370fe1f65cb9dd5b70b29f91', 'text.mesh.test', '51c58315f62dc063667e30927c90ee43fd1b2b942ba9e1e095802dffcaafb10b');
INSERT INTO released.dmp_dht_pins VALUES ('blake3:1f556845ff518993872200de218b6fcdae578e386359550b101ffacc29c48f24', 'text.mesh.test', '9048f3bf232fc886ad41547eb3d3d8c177a3d58ba8bec3d8740a8f0f7c7686c6');
INSERT INTO released.dmp_dht_values VALUES ('blake3:e690dd3569e4fdd202dd60cc0c8d8c1382895fafe88d87491e8effe77c6a277d', 'presence', 'ed25519:s2Ge8JDaId7gvK7Hwvc9KXxz5-jypUFBg-aTiVuHvu0', '{"type":"presence","endpoints":["http://127.0.0.1:21399"],"issued_at":1798122752,"expires_at":1798122782,"node_id":"ed25519:s2Ge8JDaId7gvK7Hwvc9KXxz5-jypUFBg-aTiVuHvu0","signature":"ed25519:-b1Vynsv2PdKnieN_dKURXbq8TkbQQh7ANg_jT5vn5Rc3wFTInpZ545jUIZEwrPQDtXv-lJBei5gES72afGPCA"}', 1798122752, 1798122782, '');
INSERT INTO released.dmp_dht_values VALUES ('blake3:c4b2cf5d32b2601dfd86d0209c7b39132b9793b560b4f906f92d59ac67a3c3e9', 'content', 'ed25519:s2Ge8JDaId7gvK7Hwvc9KXxz5-jypUFBg-aTiVuHvu0', '{"type":"content","cid":"blake3:de2834fbfc7b074263541185c5347e12c88ebecfe1b541f0ae57ab1820bcb5c0","endpoints":["http://127.0.0.1:21399"],"issued_at":1798122752,"expires_at":1798126352,"node_id":"ed25519:s2Ge8JDaId7gvK7Hwvc9KXxz5-jypUFBg-aTiVuHvu0","signature":"ed25519:qwjEVpi7j7eb4HtPPW0kNqaz4IPdnntBGjI8zJv3bsYiXZW3d-YoMyHMXlMSWyEJ6tJXXIFIgut1o1j6RJlaAA"}', 1798122752, 1798126352, '');
INSERT INTO released.dmp_dht_values VALUES ('blake3:c4b2cf5d32b2601dfd86d0209c7b39132b9793b560b4f906f92d59ac67a3c3e9', 'content', 'ed25519:aUG0aQIY9cF9ZpoTD_5jOESB4OkGhQtuDd79YDS1j0g', '{"endpoints":["http://127.0.0.1:20702"],"node_id":"ed25519:aUG0aQIY9cF9ZpoTD_5jOESB4OkGhQtuDd79YDS1j0g","issued_at":1798122752,"expires_at":1798126352,"signature":"ed25519:kCII_ew_wZWrRDvn8h8uPUTszxvFahgIJEXIDp1WE9qveGx-7_OPyzUZKkH_0mMiLd0Z2B_b9rwKXtyEF2-FDA","type":"content","cid":"blake3:de2834fbfc7b074263541185c5347e12c88ebecfe1b541f0ae57ab1820bcb5c0"}', 1798122752, 1798126352, '127.0.0.1');
INSERT INTO released.dmp_dht_values VALUES ('blake3:3baf0ac57b98b96a710b811eb32936137f96a50c38e8733de6bd95649f5085a9', 'presence', 'ed25519:aUG0aQIY9cF9ZpoTD_5jOESB4OkGhQtuDd79YDS1j0g', '{"endpoints":["http://127.0.0.1:20702"],"node_id":"ed25519:aUG0aQIY9cF9ZpoTD_5jOESB4OkGhQtuDd79YDS1j0g","issued_at":1798122752,"expires_at":1798122782,"signature":"ed25519:tgrt2VdLQVJDHjrtOtNharEeOnEYkUeDtWQTB3WwJ1n0E3lICM7ZoCfOR-DN26N2Ap5NUE-hYhOEPQCIbWiGBQ","type":"presence"}', 1798122752, 1798122782, '127.0.0.1');
INSERT INTO released.dmp_meta VALUES ('min_release', '0.1.0');
INSERT INTO released.dmp_meta VALUES ('epoch', '2b64965f9cfb82a0');
INSERT INTO released.dmp_meta VALUES ('secret', '846b1cc25fc02b6cc7e30acea71b4b6916dab80a83662b509756300547983bd0');
INSERT INTO released.dmp_meta VALUES ('manifest', 'v=dmp1;t=cluster;RE1QQ0wwMQAAAAAAAAABAAAAAGstOw4d2rtYA2oZgGGIShHUsn8IiHhuHVoqQqus1EYkOZlQegltZXNoLnRlc3QCAm4wABZodHRwOi8vMTI3LjAuMC4xOjIxMzk5AA8xMjcuMC4wLjE6MjEzOTgCbjEAFmh0dHA6Ly8xMjcuMC4wLjE6MjA3MDIADzEyNy4wLjAuMToyMDcwMUwTt63AvBrTxJXMdD87sxsMYq/l8UOzMaYftQT6TkWY9/1qqWPnd0QAJ4jA3Zs5ucPKFSdJVQ3cK7XVYMYKxQk=');
INSERT INTO released.dmp_meta VALUES ('policy history', '{"fingerprint":"ac02f83126ac4d5e7ca7a66d5f1a5509a63d52aecd5fecb8bb1fb43bbf961b74","previous":[],"createdAt":1798122750}');
INSERT INTO released.dmp_meta VALUES ('complete', '2b64965f9cfb82a0');
INSERT INTO released.dmp_meta VALUES ('informed', '2b64965f9cfb82a0');
INSERT INTO released.dmp_meta VALUES ('dht id of http://127.0.0.1:20702', 'ed25519:aUG0aQIY9cF9ZpoTD_5jOESB4OkGhQtuDd79YDS1j0g');
INSERT INTO released.dmp_meta VALUES ('credentials of http://127.0.0.1:20702', '{"kind":"dmp","cursor":"df987fd1fdbe42ce:1841277698316288"}');
INSERT INTO released.dmp_meta VALUES ('dmp_credentials position', '1841277698614272');
INSERT INTO released.dmp_meta VALUES ('dmp_seen revision', '3');
INSERT INTO released.dmp_meta VALUES ('dmp_records position', '1841277699414016');
INSERT INTO released.dmp_meta VALUES ('lock', '');
INSERT INTO released.dmp_meta VALUES ('dmp_attestations revision', '2');
INSERT INTO released.dmp_meta VALUES ('records of http://127.0.0.1:20702', '{"kind":"dmp","cursor":"df987fd1fdbe42ce:1841277699350528"}');
INSERT INTO released.dmp_migrations VALUES (1, '001-seen', 1, '2026-12-24 14:32:30.769+00');
INSERT INTO released.dmp_migrations VALUES (2, '002-records', 1, '2026-12-24 14:32:30.805+00');
INSERT INTO released.dmp_migrations VALUES (3, '003-credentials', 1, '2026-12-24 14:32:30.826+00');
INSERT INTO released.dmp_migrations VALUES (4, '004-seen-revision', 1, '2026-12-24 14:32:30.837+00');
INSERT INTO released.dmp_migrations VALUES (5, '005-dht', 1, '2026-12-24 14:32:30.907+00');
INSERT INTO released.dmp_migrations VALUES (6, '006-trust', 1, '2026-12-24 14:32:30.929+00');
INSERT INTO released.dmp_migrations VALUES (7, '007-records-by-position', 1, '2026-12-24 14:32:30.932+00');
INSERT INTO released.dmp_migrations_lock VALUES (1, 0);
INSERT INTO released.dmp_records VALUES (1841277698839552, 'dmp.alice.mesh.test', '99e760dae03ef04e7d1a7728a59bc5011d3409e422cced58a38b4af50d24d799', 'v=dmp1;t=identity;d=BWFsaWNldpvnrIMLMBm6SgcZEtJi/HW+eucAOG7Eo69lsMG/zijVv0o/zOcXsDiLzCdJ68FIrZlpsj9F7htgX9WHeFdqxAAAAABrLS0AekZ3+BosHtE7zRQzf4XsdzsPs1JQEVwovhu4el2wY5vv1wRnjhIOrM0df+xlzc05+gnpCmnC/gRYGk59VTRuBA==', 1798123052755, 1798123052755, 1798122752755, '2b64965f9cfb82a0', '541308671b49');
INSERT INTO released.dmp_records VALUES (1841277698964480, 'chunk-0001-0123456789ab.mesh.test', '3ec585af76630b36f3a2e4039d4486f641ed209bca6df011f8e5c6defb3965b6', 'v=dmp1;t=chunk;d=lW4ZPR3CiDZtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbN/siKr36hM43L2X3eu8xTfUyLI69M13JzQSTQSrybDp', 1798123052895, 1798123052895, 1798122752895, '2b64965f9cfb82a0', '541308671b49');
INSERT INTO released.dmp_records VALUES (1841277699021824, 'text.mesh.test', '51c58315f62dc063667e30927c90ee43fd1b2b942ba9e1e095802dffcaafb10b', 'é😀 \ '' ', 1798123052951, 1798123052951, 1798122752951, '2b64965f9cfb82a0', '');
INSERT INTO released.dmp_records VALUES (1841277699085312, 'text.mesh.test', '9048f3bf232fc886ad41547eb3d3d8c177a3d58ba8bec3d8740a8f0f7c7686c6', 'long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long ', 1798123053013, 1798123053013, 1798122753013, '2b64965f9cfb82a0', '');
INSERT INTO released.dmp_records VALUES (1841277699283968, 'deleted.mesh.test', '2d711642b726b04401627ca9fbac32f5c8530fb1903cc4db02258717921a4881', NULL, 1798209153207, 1798209153207, 1798122753207, '2b64965f9cfb82a0', '');
INSERT INTO released.dmp_records VALUES (1841277699414016, 'replicated.mesh.test', '852f6470292d6e7baf82341e8c653a428c039f3b3210be58757051a7966b95db', 'from the sibling', 1798123053272, 1798123053272, 1798122753272, 'df987fd1fdbe42ce', '');
INSERT INTO released.dmp_seen VALUES ('6941b4690218f5c17d669a130ffe63384481e0e906850b6e0ddefd6034b58f48', 'http://127.1:20702', '[{"layout":1,"wire":"v=dmp1;t=heartbeat;RE1QSEIwMQASaHR0cDovLzEyNy4xOjIwNzAyaUG0aQIY9cF9ZpoTD/5jOESB4OkGhQtuDd79YDS1j0gFMC4xLjAAAAAAay0tAQAAAABrLn6BxrTLaC/tPwVKNoW6J57HuIH9i4YMg3fKtmEiQZhcJxct2eI0TSFSmoXjAf0UivwTauIT2CDXnZvbxzggWueXBA==","zone":"","ts":1798122753,"exp":1798209153},{"layout":2,"wire":"v=dmp1;t=heartbeat;RE1QSEIwMgASaHR0cDovLzEyNy4xOjIwNzAyaUG0aQIY9cF9ZpoTD/5jOESB4OkGhQtuDd79YDS1j0gFMC4xLjAAAAAAAABrLS0BAAAAAGsufoFISyctErcXw1Jnk4RHx7PLjBhwsx7Xb001Nq+qpHQNyFU+49/MCnF80RrFzzklVciKxZXs8sU8ZjqWkSbAwf0P","zone":"","ts":1798122753,"exp":1798209153},{"layout":3,"wire":"v=dmp1;t=heartbeat;RE1QSEIwMwASaHR0cDovLzEyNy4xOjIwNzAyaUG0aQIY9cF9ZpoTD/5jOESB4OkGhQtuDd79YDS1j0gFMC4xLjAAAQltZXNoLnRlc3QAAAAAay0tAQAAAABrLn6BvpUXKm1h5CoI7TbD5hkz1sQ9nk+qtxAy4MTUUPgsWMY50wyTX78nLOkv5nUMYoLpv0z/eyM8RPkRPKhhOD8/Cw==","zone":"mesh.test","ts":1798122753,"exp":1798209153}]', 1798122751211, 1798122753206, 1798122753206, 3, '{"node_id":"6941b4690218f5c1","public_key":"6941b4690218f5c17d669a130ffe63384481e0e906850b6e0ddefd6034b58f48","url":"http://127.1:20702","timestamp":1798122753,"tier":"flat","interval":1,"stale_after":3,"dead_after":9,"guardrail_hash":"ac02f83126ac4d5e7ca7a66d5f1a5509a63d52aecd5fecb8bb1fb43bbf961b74","code_hash":"c1e334139ed0c05bd7a9b903349640bc526389996009515544663422179043ed","name":"n1","version":"0.1.0","enabled_features":["dns_update","registration","dht"],"signature":"1516abb56c60d2e8c8dc898027357bd893138598f912c06520051b9b4b7666d8963d4fdb19d36248337b4b5e2ea097944d3d9388769297955073e4606556c903"}');
SELECT pg_catalog.setval('released.dmp_migrations_id_seq', 7, true);
SELECT pg_catalog.setval('released.dmp_migrations_lock_index_seq', 1, true);
ALTER TABLE ONLY released.dmp_attestations
    ADD CONSTRAINT dmp_attestations_pkey PRIMARY KEY (peer);
ALTER TABLE ONLY released.dmp_credentials
    ADD CONSTRAINT dmp_credentials_id_unique UNIQUE (id);
ALTER TABLE ONLY released.dmp_credentials
    ADD CONSTRAINT dmp_credentials_pkey PRIMARY KEY ("position");
ALTER TABLE ONLY released.dmp_dht_contacts
    ADD CONSTRAINT dmp_dht_contacts_pkey PRIMARY KEY (node_id);
ALTER TABLE ONLY released.dmp_dht_pins
    ADD CONSTRAINT dmp_dht_pins_pkey PRIMARY KEY (cid);
ALTER TABLE ONLY released.dmp_dht_values
    ADD CONSTRAINT dmp_dht_values_pkey PRIMARY KEY (key, type, signer);
ALTER TABLE ONLY released.dmp_meta
    ADD CONSTRAINT dmp_meta_pkey PRIMARY KEY (key);
ALTER TABLE ONLY released.dmp_migrations_lock
    ADD CONSTRAINT dmp_migrations_lock_pkey PRIMARY KEY (index);
ALTER TABLE ONLY released.dmp_migrations
    ADD CONSTRAINT dmp_migrations_pkey PRIMARY KEY (id);
ALTER TABLE ONLY released.dmp_records
    ADD CONSTRAINT dmp_records_pkey PRIMARY KEY ("position");
ALTER TABLE ONLY released.dmp_seen
    ADD CONSTRAINT dmp_seen_pkey PRIMARY KEY (public_key, endpoint);
CREATE INDEX dmp_dht_values_expires_at_source_index ON released.dmp_dht_values USING btree (expires_at, source);
CREATE INDEX dmp_records_keep_until_index ON released.dmp_records USING btree (keep_until);
CREATE INDEX dmp_seen_revision_index ON released.dmp_seen USING btree (revision);
