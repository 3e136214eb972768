<?php
// Debian's WordPress: install, save a post, find it by search. Any statement that fails ends the flow.
const ABSPATH = '/usr/share/wordpress/';
const DB_NAME = 'wordpress';
const DB_USER = 'root';
const DB_CHARSET = 'utf8mb4';
const DB_COLLATE = '';
const WP_INSTALLING = true;
const WP_SITEURL = 'http://blog.invalid';
const WP_CONTENT_DIR = '/var/lib/wordpress/wp-content';
const DISABLE_WP_CRON = true;
define('DB_HOST', '127.0.0.1:' . getenv('DB_PORT'));
define('DB_PASSWORD', getenv('DB_PASSWORD'));
$table_prefix = 'wp_';
$_SERVER['HTTP_HOST'] = 'blog.invalid';

// The flow talks to the database alone: no mail and no HTTP request leaves it.
require ABSPATH . 'wp-includes/plugin.php';
add_filter('pre_wp_mail', fn () => true);
add_filter('pre_http_request', fn () => new WP_Error('offline', 'no requests'));
require ABSPATH . 'wp-settings.php';
require ABSPATH . 'wp-admin/includes/upgrade.php';

function expect(string $what, $want, $got): void
{
    global $EZSQL_ERROR;
    // The installer learns that a table is missing by asking for it.
    $failed = array_filter($EZSQL_ERROR ?? [], fn ($e) => !preg_match("/doesn't exist|table not found/", $e['error_str']));
    if ($failed || $want !== $got) {
        fwrite(STDERR, "$what: " . print_r(compact('want', 'got', 'failed'), true));
        exit(1);
    }
    echo "ok $what\n";
}

function search(array $query): array
{
    $found = new WP_Query($query + ['fields' => 'ids']);
    return [$found->posts, $found->found_posts];
}

$site = wp_install('Blog', 'admin', 'admin@blog.invalid', false, '', 'secret');
expect('install', true, is_blog_installed());
expect('the schema reads back unchanged', [], dbDelta(wp_get_db_schema(), false));
wp_installing(false);
expect('log in', $site['user_id'], wp_authenticate('admin', 'secret')->ID);
wp_set_current_user($site['user_id']);

$post = ['post_title' => "Zoë's café 🖋", 'post_status' => 'draft', 'tags_input' => ['food'], 'meta_input' => ['stars' => 4]];
$id = wp_insert_post($post);
wp_update_post(['ID' => $id, 'post_content' => 'A 100% Masstree lunch.', 'post_status' => 'publish']);
wp_insert_comment(['comment_post_ID' => $id, 'comment_content' => 'Nice']);
wp_cache_flush();
expect('save a post', [$post['post_title'], '1'], [get_post($id)->post_title, get_post($id)->comment_count]);
expect('search', [[$id], 1], search(['s' => 'masstree CAFÉ']));
expect('search finds nothing else', [[], 0], search(['s' => 'dinner']));
expect('paging', [[$id], 2], search(['posts_per_page' => 1, 'orderby' => 'ID']));
$stars = [['key' => 'stars', 'value' => 3, 'compare' => '>', 'type' => 'NUMERIC']];
expect('tag, meta and date', [[$id], 1], search(['tag' => 'food', 'meta_query' => $stars, 'year' => gmdate('Y')]));
expect('archives', 1, substr_count(wp_get_archives(['echo' => false]), '<li>'));
expect('calendar', true, str_contains(get_calendar(true, false), 'Posts published on'));
expect('counts', ['2', 2], [wp_count_posts()->publish, wp_count_comments()->approved]);
set_transient('stale', 1, -10);
delete_expired_transients(true);
wp_delete_post($id, true);
wp_cache_flush();
expect('delete', [null, false], [get_post($id), get_option('_transient_stale')]);
