-- The tokens say who is what: Ada and Dev are admins, Ben and Eve are members, and Cy is a guest.
INSERT INTO organisations (name) VALUES ('Acme'), ('Globex');
INSERT INTO members (org_id, name, hourly_rate)
VALUES (1, 'Ada', 95.5), (1, 'Ben', 71.25), (1, 'Cy', NULL), (2, 'Dev', 88.75), (2, 'Eve', 64.5);
INSERT INTO labels (org_id, name) VALUES (1, 'bug'), (1, 'design'), (1, 'urgent'), (2, 'bug');
INSERT INTO issues (org_id, author_id, title) VALUES (1, 1, 'Sign-up is slow'), (2, 5, 'Invoices lack a date');
INSERT INTO issue_labels VALUES (1, 1), (2, 4);
INSERT INTO comments (issue_id, author_id, body) VALUES (1, 2, 'It takes nine seconds here.'), (2, 4, 'Only in the PDF.');
